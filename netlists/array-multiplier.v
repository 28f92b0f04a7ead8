// An 8 by 8 array multiplier: thousands of nearly critical paths

// Adds a, where b is set, to the upper bits of the row before.
module row(input [7:0] a, upper, input b, output [7:0] next, output low);
  wire [7:0] term = a & {b, b, b, b, b, b, b, b};
  wire [7:0] half = term ^ upper;
  wire [8:0] carry;
  assign carry[0] = 0;
  assign carry[8:1] = ~(~(half & carry[7:0]) & ~(term & upper));
  assign {next[6:0], low} = half ^ carry[7:0];
  assign next[7] = carry[8];
endmodule

module multiplier(input [7:0] a, b, output [15:0] product);
  wire [7:0] u0, u1, u2, u3, u4, u5, u6;
  row r0(a, 8'b0, b[0], u0, product[0]);
  row r1(a, u0, b[1], u1, product[1]);
  row r2(a, u1, b[2], u2, product[2]);
  row r3(a, u2, b[3], u3, product[3]);
  row r4(a, u3, b[4], u4, product[4]);
  row r5(a, u4, b[5], u5, product[5]);
  row r6(a, u5, b[6], u6, product[6]);
  row r7(a, u6, b[7], product[15:8], product[7]);
endmodule
