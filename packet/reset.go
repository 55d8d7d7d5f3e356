package packet

import "strconv"

// Reset is the reason that a Reset packet gives (RFC 4340 5.6).
type Reset struct {
	Code ResetCode
	// Data is the offending packet type for ResetPacketError, and the offending
	// option's type and first two bytes for ResetOptionError and ResetMandatoryError.
	Data [3]byte
}

// ResetCode says why a connection ended. Codes from 128 up belong to the CCIDs.
type ResetCode uint8

// The reset codes of RFC 4340 5.6 and RFC 6773 3.8.
const (
	ResetUnspecified ResetCode = iota
	ResetClosed
	ResetAborted
	ResetNoConnection
	ResetPacketError
	ResetOptionError
	ResetMandatoryError
	ResetConnectionRefused
	ResetBadServiceCode
	ResetTooBusy
	ResetBadInitCookie
	ResetAggressionPenalty
	ResetEncapsulatedPortReuse
)

// ResetAuthenticationFailed ends the key exchange of an encrypted connection. It is
// this module's own, from the experimental range.
const ResetAuthenticationFailed ResetCode = 120

var resetNames = [...]string{
	"Unspecified", "Closed", "Aborted", "No Connection", "Packet Error", "Option Error",
	"Mandatory Error", "Connection Refused", "Bad Service Code", "Too Busy", "Bad Init Cookie",
	"Aggression Penalty", "Encapsulated Port Reuse",
}

// String returns the code's name in the RFC.
func (c ResetCode) String() string {
	if int(c) < len(resetNames) {
		return resetNames[c]
	}
	if c == ResetAuthenticationFailed {
		return "Authentication Failed"
	}
	return "reset code " + strconv.Itoa(int(c))
}
