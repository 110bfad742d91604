package lasrepair

import (
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "lasrepair/lasrepairv1"
)

const (
	batchBytes   = 1 << 20
	framingBytes = 12
)

// Repair is a table to repair. Every cell is text, and the empty string is a blank.
type Repair struct {
	Columns []string
	Rows    [][]string
	// Detect has the server find the wrong cells. Otherwise they are those in Flagged.
	Detect   bool
	Flagged  []Cell
	Labels   []Label
	Settings *pb.Settings
}

// Cell is a place in a table. Rows and columns are numbered from 0.
type Cell struct {
	Row, Column uint32
}

// Label is a value known to be right.
type Label struct {
	Cell
	Value string
}

// upload sends the messages of SubmitJob, in order.
func (r Repair) upload(requestID string, send func(*pb.SubmitJobRequest) error) error {
	for i, row := range r.Rows {
		if len(row) != len(r.Columns) {
			return status.Errorf(codes.InvalidArgument, "row %d does not have one cell for each column", i)
		}
	}
	header := &pb.JobHeader{
		RequestId: requestID, Columns: r.Columns, Settings: r.Settings, DetectErrors: r.Detect,
	}
	parts := []*pb.SubmitJobRequest{{Part: &pb.SubmitJobRequest_Header{Header: header}}}
	for _, run := range batches(r.Rows, func(row []string) []string { return row }) {
		parts = append(parts, rowsPart(run))
	}
	for _, run := range batches(r.Flagged, func(Cell) []string { return []string{""} }) {
		parts = append(parts, flaggedPart(run))
	}
	for _, run := range batches(r.Labels, func(label Label) []string { return []string{label.Value} }) {
		parts = append(parts, labelsPart(run))
	}
	parts = append(parts, &pb.SubmitJobRequest{Part: &pb.SubmitJobRequest_End{End: &pb.UploadEnd{}}})
	for _, part := range parts {
		if err := send(part); err != nil {
			return err
		}
	}
	return nil
}

func rowsPart(rows [][]string) *pb.SubmitJobRequest {
	batch := &pb.RowBatch{}
	for j := range rows[0] {
		values := make([]string, len(rows))
		for i, row := range rows {
			values[i] = row[j]
		}
		batch.Columns = append(batch.Columns, &pb.ColumnBatch{Values: values})
	}
	return &pb.SubmitJobRequest{Part: &pb.SubmitJobRequest_Rows{Rows: batch}}
}

func flaggedPart(cells []Cell) *pb.SubmitJobRequest {
	batch := &pb.CellBatch{}
	for _, cell := range cells {
		batch.Rows = append(batch.Rows, cell.Row)
		batch.Columns = append(batch.Columns, cell.Column)
	}
	return &pb.SubmitJobRequest{Part: &pb.SubmitJobRequest_Flagged{Flagged: batch}}
}

func labelsPart(labels []Label) *pb.SubmitJobRequest {
	batch := &pb.LabelBatch{}
	for _, label := range labels {
		batch.Rows = append(batch.Rows, label.Row)
		batch.Columns = append(batch.Columns, label.Column)
		batch.Values = append(batch.Values, label.Value)
	}
	return &pb.SubmitJobRequest{Part: &pb.SubmitJobRequest_Labels{Labels: batch}}
}

// batches cuts items into runs that each make a message of about 1 MiB.
func batches[T any](items []T, textsOf func(T) []string) (runs [][]T) {
	start, size := 0, 0
	for i, item := range items {
		for _, text := range textsOf(item) {
			size += len(text) + framingBytes
		}
		if size >= batchBytes || i == len(items)-1 {
			runs = append(runs, items[start:i+1])
			start, size = i+1, 0
		}
	}
	return runs
}
