// Command dccplab compares congestion controls. It runs flows over a bottleneck
// that is described in netem's words, in a simulator or on real sockets, and
// gives a table, CSV, JSON and an HTML report.
//
// Run dccplab --help for examples, or dccplab --list for the named experiments.
package main

import "github.com/dccpgo/dccp-go/lab"

func main() { lab.Main() }
