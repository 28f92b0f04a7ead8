* The write driver: while writeb is low it discharges bl to write 0, or blb to
* write 1.
.subckt write_driver bl blb data datab writeb vdd
mpdl  upl   data    vdd  vdd pmos w=540n l=45n rbodymod=0 rgatemod=0
mpwl  gol   writeb  upl  vdd pmos w=540n l=45n rbodymod=0 rgatemod=0
mndl  gol   data    0    0   nmos w=180n l=45n rbodymod=0 rgatemod=0
mnwl  gol   writeb  0    0   nmos w=180n l=45n rbodymod=0 rgatemod=0
mnl   bl    gol     0    0   nmos w=720n l=45n rbodymod=0 rgatemod=0
mpdr  upr   datab   vdd  vdd pmos w=540n l=45n rbodymod=0 rgatemod=0
mpwr  gor   writeb  upr  vdd pmos w=540n l=45n rbodymod=0 rgatemod=0
mndr  gor   datab   0    0   nmos w=180n l=45n rbodymod=0 rgatemod=0
mnwr  gor   writeb  0    0   nmos w=180n l=45n rbodymod=0 rgatemod=0
mnr   blb   gor     0    0   nmos w=720n l=45n rbodymod=0 rgatemod=0
.ic v(gol)=0 v(gor)=0 v(upl)={vdd/2} v(upr)={vdd}
.ends write_driver
