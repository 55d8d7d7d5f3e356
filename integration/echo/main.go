// Command echo is a DCCP-UDP server with the default limits, for the tests that
// watch a listener's memory. It returns every datagram to its sender. When its
// input ends, it prints the listener's statistics as JSON and exits. It encrypts if DCCP_KEY is set.
package main

import (
	"encoding/json"
	"io"
	"log"
	"os"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/keyfile"
)

func main() {
	keys, err := keyfile.Load(nil)
	if err != nil {
		log.Fatal(err)
	}
	ln, err := dccp.Listen("udp", ":5001", &dccp.Config{Keys: keys})
	if err != nil {
		log.Fatal(err)
	}
	log.Print("listening")
	go func() {
		for {
			conn, err := ln.Accept()
			if err != nil {
				log.Fatal(err)
			}
			go func() {
				defer conn.Close()
				_, _ = io.Copy(conn, conn) // the client sees any failure
			}()
		}
	}()
	_, _ = io.Copy(io.Discard, os.Stdin)
	if err := json.NewEncoder(os.Stdout).Encode(ln.Stats()); err != nil {
		log.Fatal(err)
	}
}
