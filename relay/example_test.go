package relay_test

import (
	"context"
	"errors"
	"log"
	"os"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/relay"
	"github.com/dccpgo/dccp-go/repair"
)

// This writes a stream to standard output, as dccpcat --latency 400ms --recv-only dccp://localhost:5001/news does.
func ExampleView() {
	key, keyErr := dccp.ParseKey(os.Getenv("DCCP_KEY"))
	mode, modeErr := repair.Latency(400 * time.Millisecond)
	if err := errors.Join(keyErr, modeErr); err != nil {
		log.Fatal(err)
	}
	cfg := &repair.Config{Mode: mode, DCCP: dccp.Config{Keys: []dccp.Key{key}}}
	conn, err := relay.View(context.Background(), "udp", "localhost:5001", "news", cfg)
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	for buf := make([]byte, 65535); err == nil; {
		var n int
		if n, err = conn.Read(buf); err == nil {
			_, err = os.Stdout.Write(buf[:n])
		}
	}
	log.Print(err)
}
