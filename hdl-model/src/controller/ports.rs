//! The ports of a controller that is simulated edge by edge, in Rust or in Verilog.

use crate::die::Pins;

/// The input pins just before a rising clock edge. `rtl/shim.cpp` has the same layout.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub(crate) struct Inputs {
    pub reset: bool,
    pub uart_rx: bool,
    pub ready: bool,
    pub dq: u8,
}

impl Inputs {
    /// The line idle, and R/B# and DQ pulled up.
    pub const AT_REST: Self = Self {
        reset: false,
        uart_rx: true,
        ready: true,
        dq: 0xFF,
    };
}

/// The output pins after an edge, in one word so that a change shows in one comparison.
/// DQ reads 0 while it is not driven. `rtl/shim.cpp` packs the same bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Outputs(pub u32);

impl Outputs {
    pub const CE_N: u32 = 1 << 0;
    pub const CLE: u32 = 1 << 1;
    pub const ALE: u32 = 1 << 2;
    pub const WE_N: u32 = 1 << 3;
    pub const RE_N: u32 = 1 << 4;
    pub const WP_N: u32 = 1 << 5;
    pub const DQ_OE: u32 = 1 << 6;
    pub const DQ: u32 = 0xFF << Self::DQ_SHIFT;
    pub const DQ_SHIFT: u32 = 8;
    pub const UART_TX: u32 = 1 << 16;
    pub const BUSY: u32 = 1 << 17;

    /// Every pin that the chip sees.
    pub const ONFI: u32 = 0xFFFF;

    /// The chip deselected and protected, and the line idle.
    pub const AT_REST: Self = Self(Self::CE_N | Self::WE_N | Self::RE_N | Self::UART_TX);

    /// The Verilog's name for each output, with its bits.
    pub const PORTS: [(&str, u32); 10] = [
        ("uart_tx", Self::UART_TX),
        ("nand_ce_n", Self::CE_N),
        ("nand_cle", Self::CLE),
        ("nand_ale", Self::ALE),
        ("nand_we_n", Self::WE_N),
        ("nand_re_n", Self::RE_N),
        ("nand_wp_n", Self::WP_N),
        ("nand_dq_oe", Self::DQ_OE),
        ("nand_dq_out", Self::DQ),
        ("busy", Self::BUSY),
    ];

    #[inline]
    pub fn high(self, pin: u32) -> bool {
        self.0 & pin != 0
    }

    /// The value of one of [`PORTS`](Self::PORTS).
    #[inline]
    pub fn port(self, bits: u32) -> u8 {
        ((self.0 & bits) >> bits.trailing_zeros()) as u8
    }

    #[inline]
    pub fn onfi(self) -> Pins {
        Pins {
            ce_n: self.high(Self::CE_N),
            cle: self.high(Self::CLE),
            ale: self.high(Self::ALE),
            we_n: self.high(Self::WE_N),
            re_n: self.high(Self::RE_N),
            wp_n: self.high(Self::WP_N),
            dq: self.high(Self::DQ_OE).then(|| self.port(Self::DQ)),
        }
    }
}

/// What a waveform shows of the controller's inside. `rtl/shim.cpp` has the same layout.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[repr(C)]
pub(crate) struct Probe {
    /// An index into [`LINK_STATES`](Self::LINK_STATES).
    pub link_state: u8,
    /// An index into [`RUN_STATES`](Self::RUN_STATES).
    pub run_state: u8,
    /// The address of the step being executed.
    pub run_step: u16,
}

impl Probe {
    pub const LINK_STATES: [&str; 8] = [
        "LISTEN", "CHECK", "JUDGE", "LOAD", "STORE", "START", "RUN", "REPLY",
    ];
    pub const RUN_STATES: [&str; 15] = [
        "IDLE",
        "SELECT",
        "FETCH",
        "DECODE",
        "LEAD",
        "WRITE_LOW",
        "WRITE_HIGH",
        "READ_LOW",
        "READ_HIGH",
        "TAIL",
        "POLL",
        "DELAY",
        "LOGIC",
        "COUNT",
        "STAMP",
    ];
}
