package dev.memlend.operator.injection;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.memlend.crds.Api;
import dev.memlend.operator.http.Bulkhead;
import dev.memlend.operator.http.HttpException;
import dev.memlend.operator.http.Request;
import dev.memlend.operator.http.Response;
import dev.memlend.operator.http.Route;
import dev.memlend.operator.mistakes.Mistake;
import dev.memlend.operator.mistakes.Mistakes;
import dev.memlend.operator.pool.PodClaims;
import io.fabric8.kubernetes.api.model.Pod;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;

/**
 * Answers the API server's AdmissionReviews. It injects pods and warns of mistakes, but denies and
 * creates nothing.
 */
public final class Webhook {
  /** The API server's own limit on a request. */
  private static final int MAX_BODY_BYTES = 3 << 20;

  private static final int MAX_WARNINGS = 8;
  private static final String EMPTY_LABEL =
      "the label " + Api.CLAIM_LABEL + " must name a CacheClaim";

  /** A tree takes many times the memory of its text, so the tokens have a bound of their own. */
  private static final ObjectMapper JSON =
      new ObjectMapper(
          JsonFactory.builder()
              .streamReadConstraints(
                  StreamReadConstraints.builder()
                      .maxTokenCount(200_000)
                      .maxNestingDepth(100)
                      .build())
              .build());

  private static final long WARMUP_LOCAL_BYTES = 1 << 20;

  private final NamespaceLookup namespaces;
  private final Supplier<SidecarSettings> settings;
  private final Counter injected;
  private final Counter skipped;
  private final Bulkhead bulkhead = new Bulkhead(8, "admissions");

  public Webhook(
      NamespaceLookup namespaces, Supplier<SidecarSettings> settings, MeterRegistry registry) {
    this.namespaces = namespaces;
    this.settings = settings;
    injected = admissions(registry, "injected");
    skipped = admissions(registry, "skipped");
  }

  private static Counter admissions(MeterRegistry registry, String result) {
    return Counter.builder("memlend.operator.admissions")
        .description("Labelled pods that the webhook saw")
        .tag("result", result)
        .register(registry);
  }

  public Route route() {
    return new Route("/v1/inject", MAX_BODY_BYTES, this::answer);
  }

  public Response answer(Request request) throws HttpException, InterruptedException {
    return bulkhead.call(
        () -> {
          try {
            return Response.json(
                JSON.writeValueAsBytes(review(JSON.readTree(request.body()).path("request"))));
          } catch (IOException _) {
            throw new HttpException(400, "the body is not JSON, or has too many parts");
          } catch (UnsupportedOperationException
              | IllegalArgumentException
              | ArithmeticException _) {
            throw new HttpException(400, "the object is not a valid pod");
          }
        });
  }

  /**
   * Why a labelled pod that exists would not be injected if it were made again, if there is a
   * reason.
   */
  public Optional<String> skipReasonOf(Pod pod) {
    String namespace = pod.getMetadata().getNamespace();
    if (PodClaims.of(pod).lacksAName()) {
      return Optional.of(EMPTY_LABEL);
    }

    var limits = namespaces.limits(namespace);
    ObjectNode tree = JSON.valueToTree(pod);
    return Injection.of(
            tree, SidecarOptions.WITHOUT_CLAIM, limits.countingAlready(), settings.get())
        .skipReason();
  }

  private ObjectNode review(JsonNode request) throws HttpException, IOException {
    if (!request.path("uid").isTextual()
        || !(request.path("object") instanceof ObjectNode object)) {
      throw new HttpException(
          400, "the body is not an AdmissionReview with request.uid and request.object");
    }
    ObjectNode review =
        JSON.createObjectNode()
            .put("apiVersion", "admission.k8s.io/v1")
            .put("kind", "AdmissionReview");
    ObjectNode response =
        review.putObject("response").put("uid", request.path("uid").asText()).put("allowed", true);
    String kind = request.path("kind").path("kind").asText();
    JsonNode claim = object.path("metadata").path("labels").path(Api.CLAIM_LABEL);
    ObjectNode changed = object;
    String namespace = request.path("namespace").asText();
    var warnings = new ArrayList<String>();
    if (kind.equals(WebhookProbe.KIND)) {
      changed = object.deepCopy();
      changed.withObject("/metadata/annotations").put(WebhookProbe.ANSWER, "true");
    } else if (kind.equals("Pod")
        && request.path("operation").asText().equals("CREATE")
        && claim.isTextual()) {
      changed = inject(object, namespace, warnings);
    } else {
      mistakesIn(kind, object, namespace, request.path("dryRun").asBoolean())
          .forEach(mistake -> warnings.add(mistake.sentences()));
      if (kind.equals("Pod") && !warnings.isEmpty()) {
        // No watch could select the pod by a key that may be spelt in any way.
        changed = object.deepCopy();
        changed.withObject("/metadata/labels").put(Api.MISLABELLED_LABEL, "true");
      }
    }
    warnings.stream()
        .limit(MAX_WARNINGS)
        .forEach(text -> response.withArrayProperty("warnings").add("memlend: " + text));
    ArrayNode patch = patch(object, changed);
    if (!patch.isEmpty()) {
      response.put("patchType", "JSONPatch").put("patch", JSON.writeValueAsBytes(patch));
    }
    return review;
  }

  private List<Mistake> mistakesIn(
      String kind, ObjectNode object, String namespace, boolean isDryRun) {
    if (kind.equals("CacheClaim")) {
      return Mistakes.inClaimSpec(object.path("spec"));
    }
    var found = new ArrayList<>(Mistakes.inLabels(kind, object));
    JsonNode pods = Mistakes.podMetadataOf(kind, object);
    // A dry run has not made a claim that is in the same file.
    if (pods.path("labels").has(Api.CLAIM_LABEL) && !isDryRun) {
      var named = PodClaims.of(namespace, pods);
      found.addAll(Mistakes.inClaimNames(named, namespaces.claimsOf(named)::containsKey));
    }
    return found;
  }

  private ObjectNode inject(ObjectNode pod, String namespace, List<String> warnings) {
    var named = PodClaims.of(namespace, pod.path("metadata"));
    if (named.lacksAName()) {
      warnings.add("this pod is not cached: " + EMPTY_LABEL);
      skipped.increment();
      return pod;
    }
    var claims = namespaces.claimsOf(named);
    var options = SidecarOptions.of(named, claims);
    // A warm-up's proof must come from the agents, since its own tier ends with it.
    if (pod.path("metadata").path("labels").has(Api.WARMUP_LABEL)) {
      options = options.withLocalCache(WARMUP_LOCAL_BYTES);
    }
    var injection = Injection.of(pod, options, namespaces.limits(namespace), settings.get());
    warnings.addAll(injection.warnings());
    named.all().stream()
        .filter(ref -> injection.isCached() && !claims.containsKey(ref))
        .forEach(
            ref ->
                warnings.add(
                    ref.absenceFor(namespace) + "; the pod reads its volumes until it does"));
    (injection.isCached() ? injected : skipped).increment();
    return injection.pod();
  }

  /** Sets each field of metadata and spec that differs. Injection removes none of them. */
  private static ArrayNode patch(ObjectNode before, ObjectNode after) {
    ArrayNode patch = JSON.createArrayNode();
    for (String part : List.of("metadata", "spec")) {
      for (var field : after.path(part).properties()) {
        if (!field.getValue().equals(before.path(part).get(field.getKey()))) {
          patch
              .addObject()
              .put("op", "add")
              .put("path", "/" + part + "/" + field.getKey())
              .set("value", field.getValue());
        }
      }
    }
    return patch;
  }
}
