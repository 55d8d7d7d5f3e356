// Package dccp is the Datagram Congestion Control Protocol (RFC 4340) in user
// space: connections that carry unreliable datagrams at a rate which is fair to
// the other traffic on the path.
//
// [Dial] and [Listen] work as those of package net do. One Write sends one
// datagram and one Read returns one. A datagram arrives whole and at most once,
// but it may be lost or come out of order.
//
// With [Config.Keys] or [Config.TLS], TLS 1.3 authenticates the two ends, and every packet
// is encrypted and authenticated. Without either, nothing is.
//
// Each direction of a connection has its own congestion control, which the
// sending end chooses with [Config.Send]: TFRC (package ccid3) by default,
// TCP-like (ccid2), MulTFRC (ccidmul), GAIMD (ccidgaimd), one for live video
// (ccidlive), one for voice (ccid4) or your own (ccid).
//
// For live media, [Config.MaxDelay] drops what has grown stale, and
// [Conn.Target] tells an encoder what rate to aim for.
//
// In UDP, a connection follows its client to a new port or address. On any network it
// notices a path that drops its data without a word, and falls back to what passes.
//
// [DialPacketConn] and [ListenPacketConn] use a socket of your own, and package dccptest
// has a lossy network in memory for your tests.
package dccp
