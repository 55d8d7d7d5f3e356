package dccp

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/dccpgo/dccp-go/ccid"
)

// ParseCCID returns the profile, with its default parameters, of one of this module's
// CCIDs. It takes a name or a number, such as "tfrc", "TCP-like", "tcplike", "2" or
// "ccid2". The error for any other lists the choices.
func ParseCCID(name string) (ccid.Profile, error) {
	withoutHyphens := strings.NewReplacer("-", "", "_", "").Replace
	word := strings.TrimPrefix(withoutHyphens(strings.ToLower(name)), "ccid")
	negative := strings.HasPrefix(name, "-")
	var choices []string
	for _, profile := range defaultReceive(nil) {
		spec := profile.Spec()
		if !negative && (word == withoutHyphens(spec.Name) || word == strconv.Itoa(int(spec.ID))) {
			return profile, nil
		}
		choices = append(choices, fmt.Sprintf("%s (%d)", spec.Name, spec.ID))
	}
	return nil, fmt.Errorf("%q is not a CCID; choose from %s", name, strings.Join(choices, ", "))
}
