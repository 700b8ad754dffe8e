package dev.memlend.plugin;

import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Answers a gRPC call, and turns its failure into a status that kubelet shows in an event. */
final class GrpcCalls {
  private static final Logger LOG = LoggerFactory.getLogger(GrpcCalls.class);

  private GrpcCalls() {}

  @FunctionalInterface
  interface Work {
    void run() throws IOException;
  }

  static <T> void answer(StreamObserver<T> caller, T response) {
    caller.onNext(response);
    caller.onCompleted();
  }

  static <T> void answerAfter(String name, Work work, StreamObserver<T> caller, T response) {
    try {
      work.run();
      answer(caller, response);
    } catch (IllegalArgumentException e) {
      caller.onError(Status.INVALID_ARGUMENT.withDescription(e.getMessage()).asException());
    } catch (IOException e) {
      LOG.warn("{} failed: {}", name, e.toString());
      caller.onError(Status.INTERNAL.withDescription(e.toString()).asException());
    }
  }
}
