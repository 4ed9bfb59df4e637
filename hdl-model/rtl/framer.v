// Sends a reply: appends the CRC and encodes with COBS, a block at a time. Between replies it
// sends the heartbeats.
`default_nettype none

module framer (
    input  wire        clk,
    input  wire        rst,
    input  wire        heartbeat,
    input  wire        pending,       // high until `sent`
    input  wire [10:0] length,
    output reg  [10:0] index,
    input  wire [7:0]  message_byte,  // the byte at `index`, from the cycle after it changes
    output wire        sent,
    input  wire        tx_ready,
    output reg         tx_start,
    output reg  [7:0]  tx_data
);
    `include "crc32.vh"
    localparam [2:0] IDLE = 3'd0, ADDRESS = 3'd1, LOAD = 3'd2, APPEND = 3'd3;
    localparam [2:0] CODE = 3'd4, BODY = 3'd5, DELIMIT = 3'd6;
    localparam [7:0] LONGEST_BLOCK = 8'd254;
    localparam [2:0] CRC_BYTES = 3'd4;

    // It is filled and drained in turn.
    (* no_rw_check *) reg [7:0] block[0:255];
    reg [7:0] block_data, filled, drained;
    reg [2:0] state, crc_left;
    reg [7:0] value;
    reg [31:0] crc;
    reg beat_due;

    wire in_message = index != length;

    assign sent = state == DELIMIT && tx_ready;

    always @* begin
        case (state)
            IDLE: {tx_start, tx_data} = {beat_due, 8'd0};
            CODE: {tx_start, tx_data} = {1'b1, filled + 8'd1};
            BODY: {tx_start, tx_data} = {drained != filled, block_data};
            DELIMIT: {tx_start, tx_data} = {1'b1, 8'd0};
            default: {tx_start, tx_data} = {1'b0, 8'd0};
        endcase
        if (!tx_ready) tx_start = 1'b0;
    end

    always @(posedge clk) begin
        block_data <= block[drained];
        case (state)
            IDLE:
            if (beat_due) begin
                if (tx_ready) beat_due <= 1'b0;
            end else if (pending) begin
                index <= 11'd0;
                filled <= 8'd0;
                crc <= CRC_START;
                crc_left <= CRC_BYTES;
                state <= ADDRESS;
            end
            ADDRESS: state <= LOAD;
            LOAD: begin
                value <= in_message ? message_byte : ~crc[7:0];
                if (!in_message) crc_left <= crc_left - 1'b1;
                state <= APPEND;
            end
            APPEND: begin
                crc <= in_message ? crc32(crc, value) : crc >> 8;
                if (in_message) index <= index + 1'b1;
                if (value != 0) begin
                    block[filled] <= value;
                    filled <= filled + 1'b1;
                end
                state <= value == 0 || filled == LONGEST_BLOCK - 1 || crc_left == 0 ? CODE : ADDRESS;
            end
            CODE: begin
                drained <= 8'd0;
                if (tx_ready) state <= BODY;
            end
            BODY:
            if (drained != filled) begin
                if (tx_ready) drained <= drained + 1'b1;
            end else begin
                filled <= 8'd0;
                value <= 8'd1;
                // A zero at the very end shows only if an empty block follows it.
                state <= crc_left != 0 ? ADDRESS : value == 0 ? CODE : DELIMIT;
            end
            default: if (tx_ready) state <= IDLE;
        endcase
        if (heartbeat) beat_due <= 1'b1;
        if (rst) begin
            state <= IDLE;
            beat_due <= 1'b0;
        end
    end
endmodule
