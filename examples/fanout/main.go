// Fanout sends one live MPEG transport stream to any number of viewers. Each has
// its own latency, congestion control and drops, so a slow one holds up nobody,
// and each starts at a key frame.
//
//	ffmpeg -re -i movie.mp4 -c copy -f mpegts - | go run ./examples/fanout :5001
//	dccpcat --recv-only --latency 400ms localhost 5001 | ffplay -
package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log"
	"os"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/repair"
)

// Six transport packets fit any IPv6 path, so one size suits every viewer.
const datagramSize = 6 * 188

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: fanout [HOST]:PORT <STREAM")
	}
	ln, err := repair.Listen("udp", os.Args[1], nil)
	if err != nil {
		log.Fatal(err)
	}
	if err := broadcast(os.Stdin, ln); err != nil {
		log.Fatal(err)
	}
}

// broadcast sends source to whoever connects to ln, until source ends.
func broadcast(source io.Reader, ln *repair.Listener) error {
	var stream repair.Broadcast
	var viewers sync.WaitGroup
	onAir, signOff := context.WithCancel(context.Background())
	viewers.Go(func() {
		for {
			conn, err := ln.AcceptRepair(onAir)
			if err != nil {
				return // the stream has ended
			}
			stream.Add(conn)
			viewers.Go(func() { attend(onAir, conn) })
		}
	})

	var err error
	for datagram := make([]byte, datagramSize); err == nil; {
		var n int
		if n, err = io.ReadFull(source, datagram); n > 0 {
			_, _ = stream.Write(datagram[:n]) // it never blocks, and takes any datagram of this size
		}
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = nil
	}

	signOff()
	viewers.Wait()
	return errors.Join(err, ln.Close())
}

// attend closes a viewer's connection when the viewer leaves or the stream ends.
func attend(onAir context.Context, conn *repair.Conn) {
	log.Printf("%v joined, with %v", conn.RemoteAddr(), conn.Mode())
	defer context.AfterFunc(onAir, func() { _ = conn.SetReadDeadline(time.Now()) })()
	// A viewer that leaves ends its own, empty stream.
	_, _ = io.Copy(io.Discard, conn)
	err := conn.Close()
	sent := conn.Stats().Send
	log.Printf("%v left: %d datagrams sent, %d pictures dropped: %v",
		conn.RemoteAddr(), sent.Datagrams, sent.DroppedPictures, cmp.Or(conn.Err(), err, io.EOF))
}
