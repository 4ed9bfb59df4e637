// 8N1 transmitter. Raise `start` only while `ready` is high.
`default_nettype none

module uart_transmitter #(
    parameter integer CYCLES_PER_BIT = 8
) (
    input  wire       clk,
    input  wire       rst,
    input  wire       start,
    input  wire [7:0] data,
    output wire       ready,
    output reg        line = 1'b1
);
    localparam integer WIDTH = $clog2(CYCLES_PER_BIT);
    localparam integer WHOLE_BIT = CYCLES_PER_BIT - 1;

    reg [3:0] bits_left;
    reg [7:0] shift;
    reg [WIDTH-1:0] timer;

    assign ready = bits_left == 0;

    always @(posedge clk) begin
        if (rst) begin
            line <= 1'b1;
            bits_left <= 4'd0;
        end else if (ready) begin
            if (start) begin
                line <= 1'b0;
                shift <= data;
                bits_left <= 4'd10;
                timer <= WHOLE_BIT[WIDTH-1:0];
            end
        end else if (timer != 0) begin
            timer <= timer - 1'b1;
        end else begin
            line <= shift[0];
            shift <= {1'b1, shift[7:1]};
            bits_left <= bits_left - 1'b1;
            timer <= WHOLE_BIT[WIDTH-1:0];
        end
    end
endmodule
