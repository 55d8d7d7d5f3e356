package dccp_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/dccp"
)

func TestACCIDIsFoundByItsNameOrNumber(t *testing.T) {
	for name, want := range map[string]ccid.ID{
		"tfrc": 3, "CCID3": 3, "TCP-like": 2, "tcp_like": 2, "ccid-2": 2, "multfrc": 248, "249": 249,
	} {
		profile, err := dccp.ParseCCID(name)
		if err != nil || profile.Spec().ID != want {
			t.Errorf("%q gave %v and %v, want CCID %d", name, profile, err, want)
		}
	}
	for _, name := range []string{"", "ccid", "-2", "cubic", "7"} {
		_, err := dccp.ParseCCID(name)
		if err == nil || !strings.Contains(err.Error(), "choose from tfrc (3), tcp-like (2)") {
			t.Errorf("%q gave %v, want the choices", name, err)
		}
	}
}

func ExampleParseCCID() {
	profile, err := dccp.ParseCCID("ccid2") // from a flag or a file
	if err != nil {
		fmt.Println(err)
		return
	}
	cfg := &dccp.Config{Send: []ccid.Profile{profile}}
	fmt.Println(cfg.Send[0].Spec().Name)
	// Output: tcp-like
}
