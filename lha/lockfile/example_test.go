//go:build linux || darwin || windows

package lockfile_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/fairlock/fairlock/lha/lockfile"
)

func Example() {
	path := filepath.Join(os.TempDir(), fmt.Sprintf("fairlock-example-%d.lock", os.Getpid()))
	defer func() { _ = os.Remove(path) }() // a real program leaves it

	mu, err := lockfile.Open(path)
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = mu.Close() }()

	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	if err := mu.LockContext(ctx); err != nil {
		log.Fatal(err)
	}
	defer mu.Unlock()
	fmt.Println("needs repair:", mu.Abandoned())
	// Output: needs repair: false
}
