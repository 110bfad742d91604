// Example repairs a CSV table, and prints its changes as CSV.
//
//	example HOST:PORT TABLE.csv [ERRORS.csv]
package main

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"lasrepair"
	pb "lasrepair/lasrepairv1"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) < 3 {
		log.Fatal("usage: example HOST:PORT TABLE.csv [ERRORS.csv]")
	}
	if err := run(os.Args[1], os.Args[2:]); err != nil {
		log.Fatal(err)
	}
}

func run(address string, paths []string) error {
	repair, err := read(paths)
	if err != nil {
		return err
	}
	conn, err := dial(address)
	if err != nil {
		return err
	}
	defer conn.Close()
	client := lasrepair.NewClient(conn)
	ctx, cancel := context.WithTimeout(context.Background(), time.Hour)
	defer cancel()

	jobID, err := client.Submit(ctx, repair)
	if err != nil {
		return err
	}
	defer client.DeleteJob(ctx, &pb.DeleteJobRequest{JobId: jobID})
	if err := client.Watch(ctx, jobID, func(job *pb.Job) { log.Println(job.State, job.Stage) }); err != nil {
		return err
	}
	changes, err := client.Changes(ctx, jobID)
	if err != nil {
		return err
	}
	var lines [][]string
	for _, c := range changes {
		status := strings.ToLower(strings.TrimPrefix(c.Status.String(), "CHANGE_STATUS_"))
		lines = append(lines, []string{fmt.Sprint(c.Row), repair.Columns[c.Column], c.Old, c.Value, status})
	}
	return csv.NewWriter(os.Stdout).WriteAll(lines)
}

func dial(address string) (*grpc.ClientConn, error) {
	options := []grpc.DialOption{grpc.WithInsecure()}
	if ca := os.Getenv("LASREPAIR_CA"); ca != "" {
		trust, err := credentials.NewClientTLSFromFile(ca, "")
		if err != nil {
			return nil, err
		}
		options[0] = grpc.WithTransportCredentials(trust)
	}
	if token := os.Getenv("LASREPAIR_TOKEN"); token != "" {
		options = append(options, grpc.WithPerRPCCredentials(lasrepair.Token(token)))
	}
	return grpc.Dial(address, options...)
}

// read takes the table's path and, if there is one, the errors file's.
func read(paths []string) (repair lasrepair.Repair, err error) {
	repair.Detect = len(paths) == 1
	if repair.Columns, repair.Rows, err = readCSV(paths[0]); err != nil || repair.Detect {
		return repair, err
	}
	positions := map[string]uint32{}
	for j, name := range repair.Columns {
		positions[name] = uint32(j)
	}
	_, lines, err := readCSV(paths[1])
	for _, line := range lines {
		row, err := strconv.ParseUint(line[0], 10, 32)
		column, known := positions[line[len(line)-1]]
		if err != nil || !known {
			return repair, fmt.Errorf("%s: %q is not a row and a column", paths[1], line)
		}
		repair.Flagged = append(repair.Flagged, lasrepair.Cell{Row: uint32(row), Column: column})
	}
	return repair, err
}

func readCSV(path string) (header []string, rows [][]string, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	lines, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return nil, nil, err
	}
	if len(lines) == 0 {
		return nil, nil, errors.New(path + " is empty")
	}
	return lines[0], lines[1:], nil
}
