// The controller on an iCEBreaker: its clock, its reset and the two-way data bus.
`default_nettype none

module icebreaker #(
    parameter integer CLOCK_HZ = 24_000_000,
    parameter integer BAUD = 3_000_000,
    // What icepll gives for CLOCK_HZ. At 12 MHz there is no PLL.
    parameter [3:0] DIVR = 4'd0,
    parameter [6:0] DIVF = 7'd63,
    parameter [2:0] DIVQ = 3'd5,
    parameter [2:0] FILTER_RANGE = 3'd1
) (
    input  wire       oscillator,
    input  wire       button_n,
    input  wire       uart_rx,
    output wire       uart_tx,
    output wire       busy_led_n,
    output wire       writable_led_n,
    output wire       nand_ce_n,
    output wire       nand_cle,
    output wire       nand_ale,
    output wire       nand_we_n,
    output wire       nand_re_n,
    output wire       nand_wp_n,
    output wire       nand_dq_oe,
    inout  wire [7:0] nand_dq,
    input  wire       nand_rb_n
);
    localparam integer OSCILLATOR_HZ = 12_000_000;

    wire clk, locked;
    generate
        if (CLOCK_HZ == OSCILLATOR_HZ) begin : direct
            assign {clk, locked} = {oscillator, 1'b1};
        end else begin : multiplied
            SB_PLL40_PAD #(
                .FEEDBACK_PATH("SIMPLE"),
                .DIVR(DIVR), .DIVF(DIVF), .DIVQ(DIVQ), .FILTER_RANGE(FILTER_RANGE)
            ) pll (
                .PACKAGEPIN(oscillator), .PLLOUTGLOBAL(clk), .LOCK(locked),
                .RESETB(1'b1), .BYPASS(1'b0)
            );
        end
    endgenerate

    // Reset holds from configuration until the clock is steady, and while the button is down.
    reg [3:0] released = 4'b0000;
    always @(posedge clk) released <= {released[2:0], locked && button_n};

    wire busy;
    wire [7:0] dq_out;
    assign nand_dq = nand_dq_oe ? dq_out : 8'bz;

    flashrig_controller #(.CLOCK_HZ(CLOCK_HZ), .BAUD(BAUD)) controller (
        .clk(clk), .rst(!released[3]), .uart_rx(uart_rx), .uart_tx(uart_tx), .busy(busy),
        .nand_ce_n(nand_ce_n), .nand_cle(nand_cle), .nand_ale(nand_ale),
        .nand_we_n(nand_we_n), .nand_re_n(nand_re_n), .nand_wp_n(nand_wp_n),
        .nand_dq_oe(nand_dq_oe), .nand_dq_out(dq_out), .nand_dq_in(nand_dq),
        .nand_rb_n(nand_rb_n), .link_state(), .run_state(), .run_step()
    );

    assign busy_led_n = !busy;
    assign writable_led_n = !nand_wp_n;
endmodule
