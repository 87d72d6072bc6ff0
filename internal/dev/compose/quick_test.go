package compose

import "testing"

func TestFirstSeeds(t *testing.T) {
	if *oneSeed != 0 || *howLong != 0 {
		t.Skip("a flag chooses other seeds")
	}
	for seed := uint64(1); seed <= 200 && trySeed(t, seed); {
		seed++
	}
}
