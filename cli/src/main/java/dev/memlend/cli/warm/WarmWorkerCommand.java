package dev.memlend.cli.warm;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.memlend.operator.http.PlainServer;
import dev.memlend.operator.http.Response;
import dev.memlend.operator.insight.scrape.Fetcher;
import dev.memlend.operator.warmup.WorkerReport;
import dev.memlend.protocol.Endpoint;
import java.io.IOException;
import java.net.ConnectException;
import java.net.URLDecoder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Option;

/** {@code memlend warm-worker}, which a CacheWarmup's Job runs. */
@Command(
    name = "warm-worker",
    hidden = true,
    description = "Read one shard of a CacheWarmup's files.")
@SuppressWarnings("NullAway.Init") // picocli sets the fields.
public final class WarmWorkerCommand implements Callable<Integer> {
  private static final Logger LOG = LoggerFactory.getLogger(WarmWorkerCommand.class);

  /** Only the operator asks, and the heap is small. */
  private static final PlainServer.Limits PROGRESS_LIMITS = new PlainServer.Limits(64, 5);

  @Option(names = "--volume", required = true, description = "Where the cached volume is mounted.")
  private Path volume;

  @Option(names = "--path", description = "A file or folder in it, URL-encoded.")
  private List<String> paths = new ArrayList<>();

  @Option(names = "--worker", required = true, description = "This worker's number, from 0.")
  private int index;

  @Option(names = "--workers", required = true, description = "How many share the files.")
  private int workers;

  @Option(
      names = "--rate",
      required = true,
      description = "This worker's bytes a second from the volume.")
  private long bytesPerSecond;

  @Option(names = "--room", required = true, description = "The claim's size in bytes.")
  private long roomBytes;

  @Option(names = "--sidecar", description = "The metrics address of what serves the volume.")
  private Endpoint sidecar = new Endpoint("127.0.0.1", 9741);

  @Option(names = "--listen", description = "Serve progress here.")
  private Endpoint listen = new Endpoint("0.0.0.0", WorkerReport.PORT);

  @Option(names = "--report", description = "Write the outcome here.")
  private Path outcome = Path.of("/dev/termination-log");

  @Override
  public Integer call() throws IOException, InterruptedException {
    var fetcher = Fetcher.overHttp(Duration.ofSeconds(30), Fetcher.MAX_REPORT_BYTES);
    var worker =
        new Worker(
            new Shard(index, workers),
            new ReadThrottle(() -> fetcher.cacheStats(sidecar), bytesPerSecond),
            Worker.SETTLING);
    var progress =
        new PlainServer(
            "progress", listen, PROGRESS_LIMITS, _ -> Response.json(worker.report().toJson()));
    try {
      // This waits for the mount, so a sidecar that does not answer afterwards is not there.
      var selection =
          FileSelection.of(
              volume, paths.stream().map(path -> URLDecoder.decode(path, UTF_8)).toList());
      worker.run(selection, roomBytes);
      return end(worker.report(), ExitCode.OK);
    } catch (PermanentFailureException e) {
      return end(
          worker.failure(e.reason, requireNonNull(e.getMessage())), WorkerReport.PERMANENT_FAILURE);
    } catch (ConnectException _) {
      String message =
          "The pod has no sidecar that answers. Its NotInjected Event, if any, says why.";
      return end(worker.failure("NotInjected", message), ExitCode.SOFTWARE);
    } catch (IOException e) {
      return end(
          worker.failure("ReadFailed", Objects.requireNonNullElse(e.getMessage(), e.toString())),
          ExitCode.SOFTWARE);
    } finally {
      progress.close();
    }
  }

  private int end(WorkerReport report, int exitCode) throws IOException {
    LOG.info("{}", Objects.requireNonNullElse(report.message(), "This shard is warm"));
    Files.write(outcome, report.toJson());
    return exitCode;
  }
}
