// Tickets is a ticket office on the loopback address. It sells a limited stock
// in order of arrival, lets a buyer who hangs up leave the queue, and answers
// 503 when the queue is full.
//
// With no flags it sends itself a rush of buyers, once on lha.Mutex and once on
// sync.Mutex. With -serve it stays open, for POST /buy.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/fairlock/fairlock/examples/internal/cli"
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

func run(args []string, stdout, stderr io.Writer) int {
	flags := flag.NewFlagSet("tickets", flag.ContinueOnError)
	stock := flags.Int("stock", 96, "tickets for sale")
	limit := flags.Int("limit", 32, "waiting buyers, past which more are turned away")
	saleTime := flags.Duration("sale", 100*time.Microsecond, "busy work in one sale")
	buyers := flags.Int("buyers", 128, "buyers in the rush")
	serve := flags.Bool("serve", false, "stay open, in place of the rush")
	port := flags.Int("port", 0, "port for -serve; 0 picks a free one")
	if status, stop := cli.Parse(flags, args, stderr, func() error {
		return cmp.Or(cli.InRange("stock", *stock, 0, 100_000), cli.InRange("limit", *limit, 1, 1_000_000),
			cli.InRange("sale", *saleTime, 0, time.Minute), cli.InRange("buyers", *buyers, 1, 100_000), cli.InRange("port", *port, 0, 65535))
	}); stop {
		return status
	}

	open := func(q queue) *office { return &office{queue: q, stock: *stock, limit: *limit, saleTime: *saleTime} }
	var err error
	if *serve {
		err = stayOpen(open(new(fairQueue)), *port, stdout)
	} else {
		err = compare(open, *buyers, stdout)
	}
	if err != nil {
		fmt.Fprintln(stderr, "tickets:", err)
		return cli.Failed
	}
	return cli.OK
}

func stayOpen(o *office, port int, out io.Writer) error {
	listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port))
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "open: curl -X POST http://%s/buy\n", listener.Addr())
	return (&http.Server{Handler: o.handler(), ReadHeaderTimeout: 10 * time.Second}).Serve(listener)
}

func compare(open func(queue) *office, buyers int, out io.Writer) error {
	fmt.Fprintln(out, "Buyers are numbered as they reach the handler. On lha.Mutex they reserve a place in that step.")
	fmt.Fprintln(out, "* marks one who was served while a buyer with a lower number was not yet.")
	for _, lock := range []struct {
		name  string
		queue queue
	}{{"lha.Mutex", new(fairQueue)}, {"sync.Mutex", new(plainQueue)}} {
		result, err := rush(open(lock.queue), buyers)
		if err != nil {
			return err
		}
		result.print(out, lock.name)
	}
	return nil
}
