* The whole memory, 8 words of 8 bits, from the subcircuits of its blocks.
* Row 0 is addressed and column 0 is measured. The write drivers and sense
* amplifiers of the other columns touch nothing on its path, and are left out.
* The deck drives start_pre, start_row, writeb and sense.
.include memory.inc
.include decoder.inc
.include precharge.inc
.include column.inc
.include write-driver.inc
.include sense-amplifier.inc

* Most of the 545 transistors are idle. bypass=1 does not evaluate one again
* until its voltages move.
.options bypass=1

xtpre start_pre preb vdd timer
xtrow start_row rowb vdd timer

va0 a0 0 0
xa0 a0 a0b vdd complement
va1 a1 0 0
xa1 a1 a1b vdd complement
va2 a2 0 0
xa2 a2 a2b vdd complement

xrow0 a0b a1b a2b rowb wl0 vdd row
xrow1 a0  a1b a2b rowb wl1 vdd row
xrow2 a0b a1  a2b rowb wl2 vdd row
xrow3 a0  a1  a2b rowb wl3 vdd row
xrow4 a0b a1b a2  rowb wl4 vdd row
xrow5 a0  a1b a2  rowb wl5 vdd row
xrow6 a0b a1  a2  rowb wl6 vdd row
xrow7 a0  a1  a2  rowb wl7 vdd row

xcol0 bl0 blb0 wl0 wl1 wl2 wl3 wl4 wl5 wl6 wl7 q0 qb0 vdd column
xpre0 bl0 blb0 preb vdd precharge
cbl0  bl0  0 {c_bitline}
cblb0 blb0 0 {c_bitline}
xcol1 bl1 blb1 wl0 wl1 wl2 wl3 wl4 wl5 wl6 wl7 q1 qb1 vdd column
xpre1 bl1 blb1 preb vdd precharge
cbl1  bl1  0 {c_bitline}
cblb1 blb1 0 {c_bitline}
.ic v(bl1)={vdd} v(blb1)={vdd}
xcol2 bl2 blb2 wl0 wl1 wl2 wl3 wl4 wl5 wl6 wl7 q2 qb2 vdd column
xpre2 bl2 blb2 preb vdd precharge
cbl2  bl2  0 {c_bitline}
cblb2 blb2 0 {c_bitline}
.ic v(bl2)={vdd} v(blb2)={vdd}
xcol3 bl3 blb3 wl0 wl1 wl2 wl3 wl4 wl5 wl6 wl7 q3 qb3 vdd column
xpre3 bl3 blb3 preb vdd precharge
cbl3  bl3  0 {c_bitline}
cblb3 blb3 0 {c_bitline}
.ic v(bl3)={vdd} v(blb3)={vdd}
xcol4 bl4 blb4 wl0 wl1 wl2 wl3 wl4 wl5 wl6 wl7 q4 qb4 vdd column
xpre4 bl4 blb4 preb vdd precharge
cbl4  bl4  0 {c_bitline}
cblb4 blb4 0 {c_bitline}
.ic v(bl4)={vdd} v(blb4)={vdd}
xcol5 bl5 blb5 wl0 wl1 wl2 wl3 wl4 wl5 wl6 wl7 q5 qb5 vdd column
xpre5 bl5 blb5 preb vdd precharge
cbl5  bl5  0 {c_bitline}
cblb5 blb5 0 {c_bitline}
.ic v(bl5)={vdd} v(blb5)={vdd}
xcol6 bl6 blb6 wl0 wl1 wl2 wl3 wl4 wl5 wl6 wl7 q6 qb6 vdd column
xpre6 bl6 blb6 preb vdd precharge
cbl6  bl6  0 {c_bitline}
cblb6 blb6 0 {c_bitline}
.ic v(bl6)={vdd} v(blb6)={vdd}
xcol7 bl7 blb7 wl0 wl1 wl2 wl3 wl4 wl5 wl6 wl7 q7 qb7 vdd column
xpre7 bl7 blb7 preb vdd precharge
cbl7  bl7  0 {c_bitline}
cblb7 blb7 0 {c_bitline}
.ic v(bl7)={vdd} v(blb7)={vdd}

xdriver bl0 blb0 vdd 0 writeb vdd write_driver
xsense  bl0 blb0 sense amp ampb out outb vdd sense_amplifier
