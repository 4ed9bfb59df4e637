// Judges each frame by the rules of docs/protocol.md, has it executed, and composes the reply.
`default_nettype none

module dispatcher #(
    parameter integer CLOCK_HZ = 24_000_000
) (
    input  wire         clk,
    input  wire         rst,
    output reg  [2:0]   state,
    output wire         listening,

    input  wire         frame_end,
    input  wire         frame_intact,
    input  wire [10:0]  frame_length,
    input  wire [127:0] header,
    output wire         frame_clear,
    output wire [10:0]  frame_index,
    input  wire [7:0]   frame_byte,

    output wire [15:0]  memory_address,
    output wire         memory_write,
    output wire [15:0]  memory_write_data,
    input  wire [15:0]  memory_data,

    output wire         run_start,
    input  wire         running,
    input  wire [1:0]   stop,
    input  wire [15:0]  step,
    input  wire [7:0]   status,
    input  wire [63:0]  cycles,

    output wire         reply_pending,
    output reg  [10:0]  reply_length,
    input  wire [10:0]  reply_index,
    output reg  [7:0]   reply_byte,
    input  wire         reply_sent
);
    localparam [2:0] LISTEN = 3'd0, CHECK = 3'd1, JUDGE = 3'd2, LOAD = 3'd3;
    localparam [2:0] STORE = 3'd4, START = 3'd5, RUN = 3'd6, REPLY = 3'd7;
    localparam [1:0] HELLO = 2'd0, WRITE = 2'd1, READ = 2'd2, RUN_REQUEST = 2'd3;
    localparam [2:0] GREETING = 3'd0, WRITTEN = 3'd1, DATA = 3'd2, RAN = 3'd3, REFUSED = 3'd4;
    localparam [2:0] DAMAGED = 3'd0, MALFORMED = 3'd1, NO_SESSION = 3'd2;
    localparam [2:0] OUT_OF_ORDER = 3'd3, FORGOTTEN = 3'd4;

    localparam [15:0] VERSION = 16'd1, MAX_DATA = 16'd1024, RECEIVE_BUFFER = 16'd8192;
    localparam [31:0] MEMORY_BYTES = 32'd131072;
    // Where the data starts in a write request and in a data reply.
    localparam [10:0] WRITE_DATA = 11'd16, REPLY_DATA = 11'd14;

    wire [15:0] number = header[0+:16];
    wire [1:0] request = header[8*2+:2];
    wire known_request = header[8*2+2+:30] == 0;
    wire [15:0] address = header[8*6+:16];
    wire [15:0] length = header[8*8+:16];
    wire length_allowed = !length[0] && length <= MAX_DATA;

    reg in_session, outcome_kept;
    reg [15:0] expected, last_run;
    reg intact, well_formed, repeats_last_run;
    reg [15:0] ahead;
    reg [2:0] reply, refusal;
    reg [10:0] stored;
    reg [7:0] low_byte;

    assign listening = state == LISTEN;
    assign frame_clear = state == JUDGE;
    assign run_start = state == START;
    assign reply_pending = state == REPLY;

    wire [9:0] word = reply_pending ? reply_index[10:1] - REPLY_DATA[10:1] : stored[10:1];
    assign frame_index = stored + WRITE_DATA;
    assign memory_address = address + {6'd0, word};
    assign memory_write = state == STORE && stored[0];
    assign memory_write_data = {frame_byte, low_byte};

    task refuse(input [2:0] reason);
        begin
            reply <= REFUSED;
            refusal <= reason;
        end
    endtask

    always @(posedge clk) begin
        case (state)
            LISTEN: if (frame_end) state <= CHECK;
            CHECK: begin
                intact <= frame_intact;
                case (request)
                    HELLO: well_formed <= frame_length == 11'd12;
                    WRITE:
                    well_formed <= length_allowed && header[8*10+:48] == 0
                        && frame_length == length[10:0] + 11'd20;
                    READ: well_formed <= length_allowed && frame_length == 11'd14;
                    RUN_REQUEST: well_formed <= frame_length == 11'd27 && header[8*14+1+:7] == 0;
                endcase
                if (!known_request) well_formed <= 1'b0;
                ahead <= number - expected;
                repeats_last_run <= outcome_kept && number == last_run;
                state <= JUDGE;
            end
            JUDGE: begin
                // Each request's reply has the request's own tag.
                reply <= {1'b0, request};
                stored <= 11'd0;
                state <= REPLY;
                if (!intact) refuse(DAMAGED);
                else if (!well_formed) refuse(MALFORMED);
                else if (request == HELLO) begin
                    in_session <= 1'b1;
                    outcome_kept <= 1'b0;
                    expected <= number + 1'b1;
                end else if (!in_session) refuse(NO_SESSION);
                else if (ahead == 0) begin
                    expected <= number + 1'b1;
                    if (request == WRITE) state <= LOAD;
                    if (request == RUN_REQUEST) state <= START;
                end else if (!ahead[15]) refuse(OUT_OF_ORDER);
                else if (request == RUN_REQUEST && !repeats_last_run) refuse(FORGOTTEN);
            end
            LOAD: state <= stored == length[10:0] ? REPLY : STORE;
            STORE: begin
                low_byte <= frame_byte;
                stored <= stored + 1'b1;
                state <= LOAD;
            end
            START: begin
                outcome_kept <= 1'b1;
                last_run <= number;
                state <= RUN;
            end
            RUN: if (!running) state <= REPLY;
            REPLY: if (reply_sent) state <= LISTEN;
        endcase
        if (rst) begin
            state <= LISTEN;
            in_session <= 1'b0;
            outcome_kept <= 1'b0;
            expected <= 16'd0;
        end
    end

    // The reply's first 32 bytes, the first byte lowest. The sequencer keeps the last outcome.
    reg [255:0] head;
    always @* begin
        head = 256'd0;
        head[0+:16] = intact ? number : 16'd0;
        head[8*2+:3] = reply;
        case (reply)
            GREETING: begin
                head[8*6+:112] = {RECEIVE_BUFFER, MAX_DATA, MEMORY_BYTES, CLOCK_HZ[31:0], VERSION};
                reply_length = 11'd20;
            end
            WRITTEN: reply_length = 11'd6;
            DATA: begin
                head[8*6+:16] = length;
                reply_length = REPLY_DATA + length[10:0];
            end
            RAN: begin
                head[8*6+:120] = {cycles, status, step, 30'd0, stop};
                reply_length = 11'd21;
            end
            default: begin
                head[8*6+:48] = {expected, 29'd0, refusal};
                reply_length = 11'd12;
            end
        endcase
        if (reply == DATA && reply_index >= REPLY_DATA) reply_byte = memory_data[8*reply_index[0]+:8];
        else reply_byte = head[8*reply_index[4:0]+:8];
    end
endmodule
