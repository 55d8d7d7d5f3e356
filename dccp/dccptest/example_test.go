package dccptest_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/dccpgo/dccp-go/dccp/dccptest"
)

// A phone keeps its connection when it moves to another network.
func Example() {
	ctx := context.Background()
	network := dccptest.NewNetwork(1)
	defer network.Close()
	studio, _ := network.NewHost(dccptest.Link{})
	phone, _ := network.NewHost(dccptest.Link{BitsPerSecond: 5e6, Delay: 20 * time.Millisecond})

	listener, err := studio.Listen(5001, nil)
	if err != nil {
		log.Fatal(err)
	}
	client, err := phone.Dial(ctx, listener.Addr().String(), nil)
	if err != nil {
		log.Fatal(err)
	}
	server, err := listener.AcceptDCCP(ctx)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("the phone is at", server.RemoteAddr())

	phone.Move()
	if _, err := client.Write([]byte("still here")); err != nil {
		log.Fatal(err)
	}
	buf := make([]byte, 1500)
	n, err := server.Read(buf)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s, at %v\n", buf[:n], server.RemoteAddr())
	// Output:
	// the phone is at 198.18.0.2:49152
	// still here, at 198.18.0.3:49152
}
