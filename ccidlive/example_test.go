package ccidlive_test

import (
	"fmt"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidlive"
	"github.com/dccpgo/dccp-go/dccp"
)

func Example() {
	// TFRC is for peers that lack this CCID. The encoder follows Conn.Target.
	live := ccidlive.Profile{DelayBudget: 30 * time.Millisecond}
	cfg := dccp.Config{Send: []ccid.Profile{live, ccid3.Profile{}}}

	fmt.Println(cfg.Send[0].Spec().Name, live.Validate())
	fmt.Println(ccidlive.Profile{DelayBudget: time.Minute}.Validate())
	// Output:
	// live <nil>
	// the live CCID's delay budget is 1m0s; it must be from 5ms to 1s
}
