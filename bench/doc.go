// Package bench has nothing but the benchmarks that run nlprec beside its peers,
// on the same files, starts and threads. docs/performance.md has the commands.
package bench
