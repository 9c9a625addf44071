// Package collective lets the processes of a distributed run fail together,
// using nothing but sums.
package collective

import (
	"errors"
	"hash/crc32"
)

// Reducer is optim.Reducer.
type Reducer interface {
	AllReduce(x []float64) error
}

// Flag is 1 for an error and 0 for nil, to be added to a sum that is sent anyway.
func Flag(err error) float64 {
	if err != nil {
		return 1
	}
	return 0
}

// StampLength is the numbers of a stamp.
const StampLength = 3

// Stamp stores a hash in a form whose sums over the processes show whether all had the same.
// It keeps 12 bits, with which those sums are exact.
func Stamp(dst []float64, hash uint64) {
	check := float64(hash * 0x9e3779b97f4a7c15 >> 52)
	dst[0], dst[1], dst[2] = 1, check, check*check
}

// SameStamps reports that from the sums: values are all equal exactly when their variance is zero.
func SameStamps(sums []float64) bool { return sums[0]*sums[2] == sums[1]*sums[1] }

// Agree returns nil if err is nil in every process, and an error in all of them
// otherwise.
func Agree(r Reducer, err error) error {
	failed := []float64{Flag(err)}
	if err := r.AllReduce(failed); err != nil {
		return err
	}
	if failed[0] == 0 {
		return nil
	}
	return Share(r, err)
}

// Share is called by all processes once they know that some have failed. Those
// return their own err, and the others the message of one of them.
func Share(r Reducer, err error) error {
	const longest = 2048
	var text []byte
	if err != nil {
		text = []byte(err.Error())
		text = text[:min(len(text), longest)]
	}

	// Messages may differ, so the highest checksum is elected bit by bit.
	speaks, checksum := err != nil, crc32.ChecksumIEEE(text)
	for bit := range 32 {
		votes := []float64{0}
		set := checksum>>bit&1 == 1
		if speaks && set {
			votes[0] = 1
		}
		if failure := r.AllReduce(votes); failure != nil {
			return errors.Join(err, failure)
		}
		speaks = speaks && (set || votes[0] == 0)
	}

	sums := make([]float64, 2+longest)
	if speaks {
		sums[0], sums[1] = 1, float64(len(text))
		for i, b := range text {
			sums[2+i] = float64(b)
		}
	}
	if failure := r.AllReduce(sums); failure != nil || err != nil {
		return errors.Join(err, failure)
	}
	speakers := max(sums[0], 1)
	for _, sum := range sums[2:][:int(sums[1]/speakers)] {
		text = append(text, byte(sum/speakers))
	}
	return errors.New(string(text))
}
