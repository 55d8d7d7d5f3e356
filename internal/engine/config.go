package engine

import (
	"errors"
	"fmt"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/keyexchange"
	"github.com/dccpgo/dccp-go/internal/seal"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// Config is a connection's settings, which many may share. dccp.Config describes
// them; here every default has been filled in, and a timeout of zero means none.
type Config struct {
	Send, Receive []ccid.Profile
	Service       packet.ServiceCode
	Framing       uint32

	HandshakeTimeout, IdleTimeout, MaxDelay time.Duration
	// CloseTimeout is for the driver to keep.
	CloseTimeout time.Duration
	// Roaming needs DCCP inside UDP, where a NAT leaves the DCCP ports alone.
	Roaming bool
	// Reserve, if set, stands in for the Reserve method of Send[rank] at a client.
	Reserve func(rank int) (release func(), err error)

	// Credentials, if set, makes the connection an encrypted one, which only an Endpoint can run.
	Credentials *keyexchange.Credentials
	KeyLimits   seal.Limits

	Coverage, MinCoverage uint8
	DataChecksum, ECN     bool

	SendQueueBytes, ReceiveQueueBytes int
	SyncsPerSecond                    int
}

// Defaults returns the default settings, but for the CCIDs, which the engine does not know.
func Defaults() Config {
	return Config{
		HandshakeTimeout:  10 * time.Second,
		IdleTimeout:       10 * time.Second,
		CloseTimeout:      10 * time.Second,
		KeyLimits:         seal.DefaultLimits(),
		ECN:               true,
		SendQueueBytes:    4 << 20,
		ReceiveQueueBytes: 4 << 20,
		SyncsPerSecond:    8, // RFC 4340 7.5.4
	}
}

const (
	maxCoverage = 15
	// These keep a handshake's options within one header.
	maxProfiles     = 32
	maxCCIDFeatures = 16
)

// Validate reports the first setting that cannot work.
func (cfg *Config) Validate() error {
	switch {
	case cfg.Service == packet.InvalidService:
		return errors.New("service code 4294967295 is reserved as invalid")
	case cfg.Coverage > maxCoverage || cfg.MinCoverage > maxCoverage:
		return errors.New("checksum coverage must be from 0 to 15")
	case cfg.Credentials != nil && (cfg.Coverage > 0 || cfg.MinCoverage > 0):
		return errors.New("encryption drops every damaged packet, so it allows no partial checksum coverage")
	case cfg.MaxDelay < 0:
		return errors.New("the maximum delay is negative")
	}
	for _, list := range [][]ccid.Profile{cfg.Send, cfg.Receive} {
		if len(list) == 0 || len(list) > maxProfiles {
			return fmt.Errorf("a list of CCIDs must have 1 to %d entries", maxProfiles)
		}
		for _, p := range list {
			if err := validateProfile(p); err != nil {
				return err
			}
		}
	}
	return nil
}

func validateProfile(p ccid.Profile) error {
	if p == nil {
		return errors.New("a list of CCIDs has a nil profile")
	}
	if v, ok := p.(ccid.Validator); ok {
		if err := v.Validate(); err != nil {
			return err
		}
	}
	spec := p.Spec()
	if len(spec.Features) > maxCCIDFeatures {
		return fmt.Errorf("CCID %d has more than %d features", spec.ID, maxCCIDFeatures)
	}
	for _, f := range spec.Features {
		generic := f.Number == options.FeatureSendAckVector || f.Number == options.FeatureSendNDPCount ||
			f.Number == options.FeatureAckRatio
		if !generic && f.Number < firstSenderFeature {
			return fmt.Errorf("CCID %d asks for %v, which is not a CCID's to set", spec.ID, f.Number)
		}
		if f.Size < 0 || f.Size > 6 {
			return fmt.Errorf("CCID %d gives %v a size outside 0 to 6", spec.ID, f.Number)
		}
	}
	return nil
}
