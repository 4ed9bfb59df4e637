//! A pin-level ONFI target whose cells are analog.
