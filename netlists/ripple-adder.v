// A 16-bit ripple-carry adder: one long critical path

module full_adder(input a, b, carry_in, output sum, carry_out);
  xor  (half, a, b);
  xor  (sum, half, carry_in);
  nand (not_both, a, b);
  or   (either, a, b);
  nand (not_passed, carry_in, either);
  nand (carry_out, not_passed, not_both);
endmodule

module adder4(input [3:0] a, b, input carry_in, output [3:0] sum, output carry_out);
  full_adder bit0(a[0], b[0], carry_in, sum[0], c1);
  full_adder bit1(a[1], b[1], c1, sum[1], c2);
  full_adder bit2(a[2], b[2], c2, sum[2], c3);
  full_adder bit3(a[3], b[3], c3, sum[3], carry_out);
endmodule

module adder16(input [15:0] a, b, input carry_in, output [15:0] sum, output carry_out);
  adder4 n0(a[3:0], b[3:0], carry_in, sum[3:0], c4);
  adder4 n1(a[7:4], b[7:4], c4, sum[7:4], c8);
  adder4 n2(a[11:8], b[11:8], c8, sum[11:8], c12);
  adder4 n3(a[15:12], b[15:12], c12, sum[15:12], carry_out);
endmodule
