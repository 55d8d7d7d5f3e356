package dccp_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/dccp"
)

func Example() {
	ctx := context.Background()
	listener, err := dccp.Listen("udp", "127.0.0.1:0", nil)
	if err != nil {
		log.Fatal(err)
	}
	defer listener.Close()

	// Take the share of three TCP flows, or of one if the peer lacks MulTFRC.
	client, err := dccp.Dial(ctx, "udp", listener.Addr().String(), &dccp.Config{
		Send:     []ccid.Profile{ccidmul.Profile{N: 3}, ccid3.Profile{}},
		MaxDelay: 5 * time.Second,
	})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	if _, err := client.Write([]byte("one datagram")); err != nil {
		log.Fatal(err)
	}

	server, err := listener.AcceptDCCP(ctx)
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()
	buf := make([]byte, 1500)
	n, err := server.Read(buf)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s over %s\n", buf[:n], server.Stats().Receive.Name)
	// Output: one datagram over multfrc
}

func Example_encrypted() {
	// In real use, each end calls ParseKey on the text of one key.
	cfg := &dccp.Config{Keys: []dccp.Key{dccp.NewKey()}}
	listener, err := dccp.Listen("udp", "127.0.0.1:0", cfg)
	if err != nil {
		log.Fatal(err)
	}
	defer listener.Close()

	ctx, address := context.Background(), listener.Addr().String()
	client, err := dccp.Dial(ctx, "udp", address, cfg)
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	fmt.Println(client.Peer().Key == cfg.Keys[0])

	_, err = dccp.Dial(ctx, "udp", address, &dccp.Config{Keys: []dccp.Key{dccp.NewKey()}})
	fmt.Println(errors.Is(err, dccp.ErrAuthentication))
	// Output:
	// true
	// true
}
