// 8 KiB of raw bytes in block RAM, which hold the host's next frames while a request executes.
// A byte that finds it full is lost, and its frame then fails the CRC.
`default_nettype none

module receive_fifo (
    input  wire       clk,
    input  wire       rst,
    input  wire       push,
    input  wire [7:0] push_data,
    input  wire       pop,
    output wire       empty,
    output reg        valid,  // the cycle after a pop that found a byte
    output reg  [7:0] data
);
    // A slot is never read and written in one cycle, so synthesis need not settle who wins.
    (* no_rw_check *) reg [7:0] slots[0:8191];

    // One bit wider than an index, to tell full from empty.
    reg [13:0] head, tail;

    assign empty = head == tail;
    wire full = head == (tail ^ 14'h2000);

    always @(posedge clk) begin
        if (push && !full) begin
            slots[tail[12:0]] <= push_data;
            tail <= tail + 1'b1;
        end
        valid <= pop && !empty;
        if (pop && !empty) begin
            data <= slots[head[12:0]];
            head <= head + 1'b1;
        end
        if (rst) begin
            head <= 14'd0;
            tail <= 14'd0;
            valid <= 1'b0;
        end
    end
endmodule
