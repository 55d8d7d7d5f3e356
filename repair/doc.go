// Package repair resends what a DCCP connection loses, within its congestion
// control's allowance, and delivers datagrams in order, once. A Conn is a net.Conn
// that keeps datagram boundaries, and it talks to dccpcat in each Mode:
//
//	Latency(d)   --latency D   live media: each datagram is read d after it was written
//	Within(d)    --repair D    as soon as possible; a loss holds up the rest for at most d
//	Reliable     --reliable    everything arrives, or both ends get an error
//	0            no flag       plain DCCP
//
// The client chooses the mode, and a listener follows. With a latency, an MPEG
// transport stream that does not fit the path loses whole pictures and keeps its
// sound. A Broadcast sends one live stream to many viewers.
//
// The protocol is handed the time and does no I/O; Conn drives it over a
// connection. docs/repair.md describes the format.
package repair
