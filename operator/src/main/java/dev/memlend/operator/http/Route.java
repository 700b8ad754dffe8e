package dev.memlend.operator.http;

/** Answers POST requests to one path. */
public interface Route {
  String path();

  int maxBodyBytes();

  /** Runs on a virtual thread, which is interrupted if the caller hangs up. */
  Response answer(Request request) throws HttpException, InterruptedException;
}
