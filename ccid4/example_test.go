package ccid4_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccid4"
	"github.com/dccpgo/dccp-go/dccp"
)

// A call uses CCID 4 if the peer has it, and drops speech that has become too old to send.
func Example() {
	listener, err := dccp.Listen("udp", "127.0.0.1:0", nil)
	if err != nil {
		log.Fatal(err)
	}
	defer listener.Close()

	call, err := dccp.Dial(context.Background(), "udp", listener.Addr().String(), &dccp.Config{
		Send:     []ccid.Profile{ccid4.Profile{}, ccid3.Profile{}},
		MaxDelay: 100 * time.Millisecond,
	})
	if err != nil {
		log.Fatal(err)
	}
	defer call.Abort()
	fmt.Println("speaking over", call.Stats().Send.Name)
	// Output: speaking over tfrc-sp
}
