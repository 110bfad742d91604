// Package lasrepair repairs tables through a LasRepair coordinator.
// Its errors carry gRPC status codes.
package lasrepair

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"io"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "lasrepair/lasrepairv1"
)

const maxMessageBytes = 64 << 20

var retryDelays = []time.Duration{
	100 * time.Millisecond, 300 * time.Millisecond, time.Second, 3 * time.Second, 10 * time.Second,
}

// Client calls one coordinator. It embeds the generated client, for every other RPC.
type Client struct {
	pb.CoordinatorServiceClient
}

// NewClient uses conn, which the caller closes.
func NewClient(conn grpc.ClientConnInterface) Client {
	return Client{pb.NewCoordinatorServiceClient(conn)}
}

// Token is a bearer token, for grpc.WithPerRPCCredentials.
type Token string

// GetRequestMetadata implements credentials.PerRPCCredentials.
func (t Token) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + string(t)}, nil
}

// RequireTransportSecurity is false, since a service mesh may do the encrypting.
func (Token) RequireTransportSecurity() bool { return false }

// Submit stores a job, and returns its id.
func (c Client) Submit(ctx context.Context, repair Repair) (jobID string, err error) {
	// Every attempt has the same id, so a retry cannot make a second job.
	requestID := make([]byte, 16)
	if _, err := rand.Read(requestID); err != nil {
		return "", err
	}
	err = retry(ctx, func(ctx context.Context, _ func()) error {
		stream, err := c.SubmitJob(ctx)
		if err != nil {
			return err
		}
		// After io.EOF the server has refused the upload, and its reply says why.
		if err := repair.upload(hex.EncodeToString(requestID), stream.Send); err != nil && err != io.EOF {
			return err
		}
		reply, err := stream.CloseAndRecv()
		jobID = reply.GetJob().GetId()
		return err
	})
	return jobID, err
}

// Watch reports the job as it changes, up to its end. It returns nil if the job succeeded.
func (c Client) Watch(ctx context.Context, jobID string, report func(*pb.Job)) error {
	var job *pb.Job
	err := retry(ctx, func(ctx context.Context, progressed func()) error {
		stream, err := c.WatchJob(ctx, &pb.WatchJobRequest{JobId: jobID})
		for err == nil {
			var update *pb.WatchJobResponse
			if update, err = stream.Recv(); err == nil {
				job = update.Job
				progressed()
				report(job)
			}
		}
		return err
	})
	switch {
	case err != nil || job.GetState() == pb.JobState_JOB_STATE_SUCCEEDED:
		return err
	case job.GetError() != nil:
		return status.Error(codes.Code(job.Error.Code), job.Error.Message)
	default:
		return status.Error(codes.Canceled, "the job was cancelled")
	}
}

// Changes returns the outcome for each flagged cell of a job that succeeded.
func (c Client) Changes(ctx context.Context, jobID string) (changes []*pb.Change, err error) {
	request := &pb.FetchJobRequest{JobId: jobID}
	err = retry(ctx, func(ctx context.Context, _ func()) error {
		changes = nil
		stream, err := c.FetchJob(ctx, request, grpc.MaxCallRecvMsgSize(maxMessageBytes))
		for err == nil {
			var part *pb.FetchJobResponse
			part, err = stream.Recv()
			changes = append(changes, part.GetChanges().GetChanges()...)
		}
		return err
	})
	return changes, err
}

// retry repeats call while the server is down or busy. The end of a stream counts as success,
// and a long call gets its retries back by calling progressed.
func retry(ctx context.Context, call func(ctx context.Context, progressed func()) error) error {
	for failures := 0; ; failures++ {
		attempt, cancel := context.WithCancel(ctx)
		err := call(attempt, func() { failures = 0 })
		cancel()
		if err == io.EOF {
			return nil
		}
		code := status.Code(err)
		if code != codes.Unavailable && code != codes.ResourceExhausted || failures == len(retryDelays) {
			return err
		}
		select {
		case <-time.After(retryDelays[failures]):
		case <-ctx.Done():
			return status.FromContextError(ctx.Err()).Err()
		}
	}
}
