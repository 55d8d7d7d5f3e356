package lab

import (
	"context"
	"time"

	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

// realFlow is a flow of any kind on real sockets. It is sampled while it runs.
type realFlow interface {
	// run sends until it is done or the context ends, and leaves nothing running.
	run(context.Context) error
	// sample returns its state, with the counts from its start to a time that has just passed.
	sample(at time.Time) Sample
	// finish fills in what is known only once run has returned.
	finish(*Trace)
}

// realSetting is a flow's place in a real run.
type realSetting struct {
	within *Run
	index  int
	link   *realLink
	clock  realClock
}

func (s realSetting) flow() scenario.Flow { return s.within.Scenario.Flows[s.index] }
func (s realSetting) size() int           { return s.within.Scenario.SizeOf(s.flow().Group) }

func newRealFlow(s realSetting, ccids profiles) (realFlow, error) {
	f := s.flow()
	switch {
	case f.Transport != nil:
		return realForeign{s, s.within.newForeignFlow(s.index)}, nil
	case f.Kind.TCP():
		return &realTCP{realSetting: s}, nil
	case f.Kind == scenario.UDP:
		return &realUDP{realSetting: s}, nil
	}
	profile, err := ccids.of(f)
	flow := &realDCCP{realSetting: s, profile: profile}
	if f.Video != nil {
		flow.video = &realVideo{stream: s.within.newVideo(s.index)}
	}
	return flow, err
}
