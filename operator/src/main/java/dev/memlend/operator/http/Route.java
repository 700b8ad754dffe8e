package dev.memlend.operator.http;

/** Answers POST requests to one path. */
public record Route(String path, int maxBodyBytes, Handler handler) {
  /** Runs on a virtual thread, which is interrupted if the caller hangs up. */
  public interface Handler {
    Response answer(Request request) throws HttpException, InterruptedException;
  }
}
