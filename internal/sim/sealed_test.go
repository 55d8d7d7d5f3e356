package sim_test

import (
	"fmt"
	"testing"

	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/keyexchange"
	"github.com/dccpgo/dccp-go/internal/seal"
	"github.com/dccpgo/dccp-go/packet"
)

var sharedKey = &keyexchange.Credentials{Keys: []keyexchange.Key{keyexchange.NewKey()}}

// TestEncryptedFaultSweep is TestFaultSweep with a key, which is updated every few packets.
func TestEncryptedFaultSweep(t *testing.T) {
	var updates uint64
	runs := sweepSeeds(t, func(seed uint64) error {
		s := &scenario{encrypted: true}
		if err := s.sweep(seed); err != nil {
			return err
		}
		for _, e := range s.ends[0] {
			updates += e.Stats().KeyUpdates
		}
		return nil
	})
	t.Logf("%d key updates in %d runs", updates, runs)
	if runs >= 100 && updates < 10*runs {
		t.Error("too few for the sweep to say anything of them")
	}
}

func (s *scenario) encrypt(settings *engine.Config) {
	settings.Credentials, settings.Coverage, settings.MinCoverage = sharedKey, 0, 0
	settings.KeyLimits.UpdateAfter = uint64(1 + s.IntN(8))
}

func (s *scenario) sealOverhead() int {
	if s.encrypted {
		return seal.Overhead
	}
	return 0
}

// checkSealing sees each packet that an end sends. A nonce is a key's IV and a sequence
// number, so no nonce repeats if the end never seals one number twice, under any key.
func (s *scenario) checkSealing(from *end, p *packet.Packet) {
	_, isFragment := keyexchange.ParseFragment(p.Payload)
	switch {
	case !s.encrypted:
	case seal.LooksSealed(p):
		if from.sealed[p.Seq] {
			s.sealingErr = fmt.Errorf("sealed the number %d twice", p.Seq)
		}
		from.sealed[p.Seq] = true
	case p.Type.HasDatagram() || p.Type == packet.TypeAck && !isFragment || (header{kind: p.Type}).closes():
		s.sealingErr = fmt.Errorf("sent a %v that is not sealed", p.Type)
	}
}
