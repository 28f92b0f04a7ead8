* What the blocks and the flat netlists of the 64-bit memory have in common:
* the supply, the wires, the time step and the stimuli.
.include ../../models/ptm45_hp.lib
.param vdd=0.7 c_bitline=30f c_wordline=3f

vdd vdd 0 {vdd}

* trtol=100 leaves the step to its limit, so every sample has the same time
* points and the metrics are smooth in the variables. Every deck starts with the
* same small steps, and its edges come at multiples of t_step, so that a block
* meets its edges at the same points as the flat netlists do.
.param t_step=8p
.options trtol=100

* An edge from 0 to 1 around time t0.
.func edge(t, t0, tau) {0.5 + 0.5*tanh((t - t0)/(2*tau))}

* How far a gate voltage turns a transistor on. The fourth power follows the
* drain current at this supply, so its integral over a pulse is the width of
* the square pulse that moves the same charge.
.func drive(gate) {(gate/vdd)*(gate/vdd)*(gate/vdd)*(gate/vdd)}

* A pulse from 0 to 1 of that width, which stands for a real one in a block.
* The fourth power takes 11/6 tau off each edge. A block's t_edge, and the
* capacitors that stand for its neighbours, are set so that its signals match
* those of the flat netlists.
.func strobe(t, width, tau) {edge(t, 48p, tau) - edge(t, 48p + width + 11/3*tau, tau)}
