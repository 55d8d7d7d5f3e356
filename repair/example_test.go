package repair_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"time"

	"github.com/dccpgo/dccp-go/repair"
)

// The listener stands for dccpcat -l, and the client for dccpcat --latency 100ms.
func Example() {
	ln, err := repair.Listen("udp", "127.0.0.1:0", nil)
	if err != nil {
		log.Fatal(err)
	}
	defer ln.Close()

	go func() {
		mode, _ := repair.Latency(100 * time.Millisecond)
		conn, err := repair.Dial(context.Background(), "udp", ln.Addr().String(), &repair.Config{Mode: mode})
		if err != nil {
			log.Fatal(err)
		}
		defer conn.Close()
		fmt.Fprint(conn, "hello")
	}()

	conn, err := ln.AcceptRepair(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	buf := make([]byte, 1500)
	for {
		n, err := conn.Read(buf)
		if errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s, with %v\n", buf[:n], conn.Mode())
	}
	// Output: hello, with latency 100ms
}
