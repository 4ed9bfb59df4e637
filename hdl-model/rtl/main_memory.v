// 128 KiB of steps and planes: the four single-port RAMs of an iCE40 UP5K.
`default_nettype none

module main_memory (
    input  wire        clk,
    input  wire [15:0] address,
    input  wire        write,
    input  wire [15:0] write_data,
    output reg  [15:0] data  // the word of the cycle before, unless that cycle wrote
);
    (* ram_style = "huge" *) reg [15:0] words[0:65535];

    always @(posedge clk) begin
        if (write) words[address] <= write_data;
        else data <= words[address];
    end
endmodule
