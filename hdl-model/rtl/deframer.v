// Undoes COBS and checks the CRC. The frame goes to block RAM, and its first bytes to registers too.
`default_nettype none

module deframer (
    input  wire         clk,
    input  wire         clear,   // starts the next frame; the header and the buffer are kept
    input  wire         valid,
    input  wire [7:0]   data,
    output wire         ended,   // `data` is the delimiter after one byte or more
    output wire         intact,
    output reg  [10:0]  length,  // decoded bytes; stops one past the longest frame
    output reg  [183:0] header,
    input  wire [10:0]  read_index,
    output reg  [7:0]   read_data
);
    `include "crc32.vh"
    localparam integer HEADER_BYTES = 23;
    localparam [10:0] SHORTEST = 11'd6, LONGEST = 11'd1044;
    // What the CRC register holds after a message and its own CRC.
    localparam [31:0] CRC_RESIDUE = 32'hDEBB_20E3;

    // It is read only between frames.
    (* no_rw_check *) reg [7:0] buffer[0:2047];
    reg started;
    reg [7:0] block_left;
    reg zero_follows;
    reg [31:0] crc;

    wire is_code = block_left == 0;
    wire [7:0] decoded = is_code ? 8'd0 : data;
    wire too_long = length > LONGEST;

    assign ended = valid && data == 0 && started;
    assign intact = is_code && length >= SHORTEST && !too_long && crc == CRC_RESIDUE;

    integer i;
    always @(posedge clk) begin
        read_data <= buffer[read_index];
        if (valid && data != 0) begin
            started <= 1'b1;
            block_left <= (is_code ? data : block_left) - 1'b1;
            if (is_code) zero_follows <= data != 8'hFF;
            if ((!is_code || zero_follows) && !too_long) begin
                buffer[length] <= decoded;
                for (i = 0; i < HEADER_BYTES; i = i + 1)
                    if (length == i[10:0]) header[8*i+:8] <= decoded;
                length <= length + 1'b1;
                crc <= crc32(crc, decoded);
            end
        end
        if (clear) begin
            started <= 1'b0;
            block_left <= 8'd0;
            zero_follows <= 1'b0;
            length <= 11'd0;
            crc <= CRC_START;
        end
    end
endmodule
