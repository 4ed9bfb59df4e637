// One byte of the CRC-32 of Ethernet and zlib, low bit first.
localparam [31:0] CRC_START = 32'hFFFF_FFFF;

function [31:0] crc32(input [31:0] so_far, input [7:0] octet);
    integer i;
    begin
        crc32 = so_far ^ {24'd0, octet};
        for (i = 0; i < 8; i = i + 1) crc32 = (crc32 >> 1) ^ (32'hEDB8_8320 & {32{crc32[0]}});
    end
endfunction
