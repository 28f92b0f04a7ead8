* The decoder: two pulse timers and the gates that select a row.

* A rising edge on start gives one low pulse on pulseb, as long as the delay of
* three small inverters.
.subckt timer start pulseb vdd
mp1   d1    start   vdd  vdd pmos w=135n l=45n rbodymod=0 rgatemod=0
mn1   d1    start   0    0   nmos w=90n l=45n rbodymod=0 rgatemod=0
mp2   d2    d1      vdd  vdd pmos w=135n l=45n rbodymod=0 rgatemod=0
mn2   d2    d1      0    0   nmos w=90n l=45n rbodymod=0 rgatemod=0
mp3   d3    d2      vdd  vdd pmos w=135n l=45n rbodymod=0 rgatemod=0
mn3   d3    d2      0    0   nmos w=90n l=45n rbodymod=0 rgatemod=0
c1 d1 0 2.4f
c2 d2 0 2.4f
c3 d3 0 0.4f
* NAND of the edge and its delayed inverse, then a buffer.
mpa   nand  start   vdd  vdd pmos w=360n l=45n rbodymod=0 rgatemod=0
mpb   nand  d3      vdd  vdd pmos w=360n l=45n rbodymod=0 rgatemod=0
mna   nand  start   mid  0   nmos w=360n l=45n rbodymod=0 rgatemod=0
mnb   mid   d3      0    0   nmos w=360n l=45n rbodymod=0 rgatemod=0
mp4   buf   nand    vdd  vdd pmos w=900n l=45n rbodymod=0 rgatemod=0
mn4   buf   nand    0    0   nmos w=600n l=45n rbodymod=0 rgatemod=0
mp5   pulseb buf     vdd  vdd pmos w=2.4u l=45n rbodymod=0 rgatemod=0
mn5   pulseb buf     0    0   nmos w=1.6u l=45n rbodymod=0 rgatemod=0
.ic v(d1)={vdd} v(d2)=0 v(d3)={vdd} v(nand)={vdd} v(mid)=0 v(buf)=0 v(pulseb)={vdd}
.ends timer

* One row: the word line follows the pulse while a, b and c are all high.
.subckt row a b c pulseb wl vdd
mpa   selb  a       vdd  vdd pmos w=180n l=45n rbodymod=0 rgatemod=0
mpb   selb  b       vdd  vdd pmos w=180n l=45n rbodymod=0 rgatemod=0
mpc   selb  c       vdd  vdd pmos w=180n l=45n rbodymod=0 rgatemod=0
mna   selb  a       n1   0   nmos w=180n l=45n rbodymod=0 rgatemod=0
mnb   n1    b       n2   0   nmos w=180n l=45n rbodymod=0 rgatemod=0
mnc   n2    c       0    0   nmos w=180n l=45n rbodymod=0 rgatemod=0
mps   up    selb    vdd  vdd pmos w=2.4u l=45n rbodymod=0 rgatemod=0
mpp   wl    pulseb  up   vdd pmos w=1.6u l=45n rbodymod=0 rgatemod=0
mns   wl    selb    0    0   nmos w=180n l=45n rbodymod=0 rgatemod=0
mnp   wl    pulseb  0    0   nmos w=300n l=45n rbodymod=0 rgatemod=0
cwire wl 0 {c_wordline}
.ic v(wl)=0 v(up)={vdd} v(n1)=0 v(n2)=0
.ends row

.subckt complement a ab vdd
mp    ab    a       vdd  vdd pmos w=270n l=45n rbodymod=0 rgatemod=0
mn    ab    a       0    0   nmos w=180n l=45n rbodymod=0 rgatemod=0
.ends complement
