// 8N1 receiver. It samples each bit in its middle, and drops a byte whose stop bit is low.
`default_nettype none

module uart_receiver #(
    parameter integer CYCLES_PER_BIT = 8
) (
    input  wire       clk,
    input  wire       rst,
    input  wire       line,
    output wire       active,
    output reg        valid,
    output reg  [7:0] data
);
    localparam integer WIDTH = $clog2(CYCLES_PER_BIT);
    localparam integer WHOLE_BIT = CYCLES_PER_BIT - 1;
    localparam integer HALF_BIT = CYCLES_PER_BIT / 2 - 1;
    localparam [3:0] IDLE = 4'd0, START_BIT = 4'd1, STOP_BIT = 4'd10;

    reg [3:0] position;
    reg [WIDTH-1:0] timer;

    assign active = position != IDLE;

    always @(posedge clk) begin
        valid <= 1'b0;
        if (rst) begin
            position <= IDLE;
        end else if (!active) begin
            if (!line) begin
                position <= START_BIT;
                timer <= HALF_BIT[WIDTH-1:0];
            end
        end else if (timer != 0) begin
            timer <= timer - 1'b1;
        end else begin
            timer <= WHOLE_BIT[WIDTH-1:0];
            position <= position + 1'b1;
            case (position)
                START_BIT: if (line) position <= IDLE;
                STOP_BIT: begin
                    position <= IDLE;
                    valid <= line;
                end
                default: data <= {line, data[7:1]};
            endcase
        end
    end
endmodule
