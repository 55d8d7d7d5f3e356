package scenario

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/linktrace"
)

// maxTraces bounds the memory of a sweep over trace files.
const maxTraces = 100

// Catalog is what scenarios may name beyond the built-in words: the user's own CCIDs, and
// trace files, which it reads once each. The zero Catalog has no CCIDs.
type Catalog struct {
	ccids  []ccid.Profile
	traces map[string]*linktrace.Trace
}

var plainName = regexp.MustCompile(`^[a-z][a-z0-9_.-]{0,29}$`)

// NewCatalog makes each profile a flow kind, under the name in its Spec.
func NewCatalog(own ...ccid.Profile) (*Catalog, error) {
	c := &Catalog{}
	for _, profile := range own {
		if profile == nil {
			return nil, errors.New("a CCID's profile is nil")
		}
		name := profile.Spec().Name
		_, _, taken := c.Kind(name)
		switch {
		case !plainName.MatchString(name):
			return nil, fmt.Errorf("the CCID's name %q cannot be a flow kind; give its Spec one short word in lower case, such as my-ccid", name)
		case taken:
			return nil, fmt.Errorf("there is a flow kind %q already; give the CCID's Spec another name", name)
		}
		if validator, ok := profile.(ccid.Validator); ok {
			if err := validator.Validate(); err != nil {
				return nil, fmt.Errorf("the CCID %s: %w", name, err)
			}
		}
		c.ccids = append(c.ccids, profile)
	}
	return c, nil
}

// Kind returns the kind that a word names, with its profile if it is one of the user's own.
func (c *Catalog) Kind(word string) (kind Kind, own ccid.Profile, ok bool) {
	for _, profile := range c.ccids {
		name := profile.Spec().Name
		if strings.EqualFold(word, name) {
			return Kind(name), profile, true
		}
	}
	kind, ok = ParseKind(word)
	return kind, nil, ok
}

// OwnKinds returns the names of the user's own CCIDs.
func (c *Catalog) OwnKinds() (names []string) {
	for _, profile := range c.ccids {
		names = append(names, profile.Spec().Name)
	}
	return names
}

// CCIDNames lists the kinds that are CCIDs, for a message.
func (c *Catalog) CCIDNames() string {
	return strings.Join(append(c.OwnKinds(), "tfrc, multfrc, tcp-like, gaimd, live, ensemble, tfrc-sp"), ", ")
}

// TraceFiles returns the paths of the traces that have been read.
func (c *Catalog) TraceFiles() []string { return slices.Sorted(maps.Keys(c.traces)) }

func (c *Catalog) openTrace(folder, path string) (*linktrace.Trace, error) {
	if !filepath.IsAbs(path) {
		path = filepath.Join(folder, path)
	}
	if trace := c.traces[path]; trace != nil {
		return trace, nil
	}
	if len(c.traces) == maxTraces {
		return nil, fmt.Errorf("this makes over %d traces; run them in several commands", maxTraces)
	}
	trace, err := linktrace.Open(path)
	if err != nil {
		return nil, err
	}
	if mean := trace.Mean(); mean < minRate || mean > maxRate {
		return nil, fmt.Errorf("%s has a mean of %v, which is not between %v and %v; each line must be a time in milliseconds",
			path, mean, minRate, maxRate)
	}
	if c.traces == nil {
		c.traces = map[string]*linktrace.Trace{}
	}
	c.traces[path] = trace
	return trace, nil
}
