package dev.memlend.operator.injection;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.memlend.crds.Api;
import dev.memlend.crds.CacheClaim;
import dev.memlend.operator.http.HttpException;
import dev.memlend.operator.http.Request;
import dev.memlend.operator.pool.Resources;
import dev.memlend.protocol.Endpoint;
import io.fabric8.kubernetes.api.model.LimitRange;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.api.model.ResourceQuota;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import io.fabric8.zjsonpatch.JsonPatch;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Sends pods through the webhook and applies its patch, as the API server does. */
class WebhookTest {
  private static final ObjectMapper JSON = new ObjectMapper();
  private static final String POD =
      """
      metadata: {labels: {memlend.dev/claim: data}}
      spec:
        futureField: {a: 1}
        securityContext: {runAsNonRoot: true, runAsUser: 1000, runAsGroup: 2000}
        initContainers:
          - {name: init, volumeMounts: [{name: data, mountPath: /d}]}
        containers:
          - name: app
            futureField: b
            volumeMounts:
              - {name: data, mountPath: /data, subPath: s, futureField: c}
              - {name: state, mountPath: /nfs, readOnly: true}
              - {name: tmp, mountPath: /tmp}
            volumeDevices: [{name: disk, devicePath: /dev/x}]
        volumes:
          - {name: data, persistentVolumeClaim: {claimName: d}}
          - {name: state, nfs: {server: s, path: /}}
          - {name: disk, persistentVolumeClaim: {claimName: b}}
          - {name: tmp, emptyDir: {}}
      """;

  private CacheClaim claim = Resources.claim("size: 1Gi");
  private NamespaceLimits limits = NamespaceLimits.NONE;
  private List<String> pullSecrets = List.of();
  private final Webhook webhook =
      new Webhook(
          new NamespaceLookup() {
            @Override
            public Optional<CacheClaim> claim(String namespace, String name) {
              return Resources.pool(claim).claim(namespace, name);
            }

            @Override
            public NamespaceLimits limits(String namespace) {
              return limits;
            }
          },
          () ->
              new SidecarSettings(
                  "image:1",
                  "Never",
                  new Endpoint("127.0.0.1", 443),
                  "PEM",
                  this.pullSecrets,
                  "rdma/shared"),
          new SimpleMeterRegistry());
  private final ObjectNode pod = (ObjectNode) yaml(POD);
  private List<String> warnings;

  private static JsonNode yaml(String text) {
    return new KubernetesSerialization()
        .unmarshal("root:\n" + text.indent(2), JsonNode.class)
        .get("root");
  }

  private void set(String parent, String field, String value) {
    pod.withObject(parent).set(field, yaml(value));
  }

  private ObjectNode admit(ObjectNode object) throws Exception {
    var review =
        (ObjectNode)
            yaml("request: {uid: u, namespace: team, operation: CREATE, kind: {kind: Pod}}");
    review.withObject("/request").set("object", object);
    var response =
        JSON.readTree(webhook.answer(new Request(null, JSON.writeValueAsBytes(review))).body())
            .get("response");
    assertThat(response.get("allowed").asBoolean()).isTrue();
    assertThat(response.get("uid").asText()).isEqualTo("u");
    warnings = response.path("warnings").valueStream().map(JsonNode::asText).toList();
    return response.has("patch")
        ? (ObjectNode) JsonPatch.apply(JSON.readTree(response.get("patch").binaryValue()), object)
        : object;
  }

  @Test
  void aVolumeThatNamesAClaimGetsItsOwnCacheAndWritePolicy() throws Exception {
    claim = Resources.claim("size: 1Gi, writePolicy: WriteBack");
    set("/spec/containers/0", "resources", "{requests: {cpu: 1}}");
    long oneCache =
        Quantity.parse(sidecar().at("/resources/requests/memory").asText())
            .getNumericalAmount()
            .longValue();
    set("/metadata", "labels", "{memlend.dev/claim: ''}");
    set("/metadata", "annotations", "{memlend.dev/volumes: 'data = data, state=platform/weights'}");

    assertThat(args(sidecar()))
        .contains("--claim data=data --write-back data --claim state=platform/weights")
        .doesNotContain("--write-policy", "--write-back state");
    assertThat(
            Quantity.parse(sidecar().at("/resources/requests/memory").asText())
                .getNumericalAmount()
                .longValue())
        .isGreaterThan(oneCache);
    assertThat(warnings)
        .singleElement()
        .asString()
        .contains("platform/weights does not exist, or does not list team");
  }

  @Test
  void aPodWithAMisspeltLabelIsWarnedAndMarkedButNotInjected() throws Exception {
    set("/metadata", "labels", "{memlend.dev/cache: data}");

    var admitted = admit(pod);

    assertThat(admitted.get("spec")).isEqualTo(pod.get("spec"));
    assertThat(admitted.at("/metadata/labels").has("memlend.dev/mislabelled")).isTrue();
    assertThat(warnings).singleElement().asString().contains("no label memlend.dev/cache");
  }

  @Test
  void onlyAPodThatAsksForRdmaItselfGivesItToItsSidecar() throws Exception {
    assertThat(sidecar().toString()).doesNotContain("rdma");

    set("/spec/containers/0", "resources", "{limits: {rdma/shared: 1}}");

    assertThat(args(sidecar())).endsWith("--rdma");
    assertThat(sidecar().at("/resources/limits").propertyStream())
        .map(Object::toString)
        .containsExactly("rdma/shared=\"1\"");
    assertThat(admit(admit(pod))).isEqualTo(admit(pod));
  }

  private JsonNode sidecar() throws Exception {
    return admit(pod).at("/spec/initContainers/0");
  }

  private static String args(JsonNode container) {
    return container
        .get("args")
        .valueStream()
        .map(JsonNode::asText)
        .collect(Collectors.joining(" "));
  }

  @Test
  void theAppMountsTheCacheAndTheSidecarTheOrigin() throws Exception {
    var spec = admit(pod).get("spec");
    assertThat(warnings).isEmpty();
    String stateCache = VolumeNames.cacheOf("state");
    assertThat(args(spec.at("/initContainers/0")))
        .isEqualTo(
            "sidecar --placement https://127.0.0.1:443 --local-cache 33554432 --metrics 0.0.0.0:9741"
                + " --volume data=memlend-data --volume state="
                + stateCache);
    assertThat(spec.at("/initContainers/0/volumeMounts"))
        .contains(
            yaml("{name: data, mountPath: /memlend/origin/data}"),
            yaml("{name: state, mountPath: /memlend/origin/state, readOnly: true}"));
    assertThat(spec.at("/initContainers/1/volumeMounts/0/name").asText()).isEqualTo("memlend-data");
    assertThat(spec.at("/containers/0/volumeMounts").findValuesAsText("name"))
        .containsExactly("memlend-data", stateCache, "tmp");
    assertThat(spec.get("volumes")).containsAll(pod.at("/spec/volumes"));
    assertThat(spec.get("volumes").findValuesAsText("name")).hasSize(9).doesNotHaveDuplicates();
    assertThat(spec.at("/securityContext/fsGroupChangePolicy").asText())
        .isEqualTo("OnRootMismatch");
    assertThat(spec.findValues("futureField"))
        .containsExactlyInAnyOrderElementsOf(pod.findValues("futureField"));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          {requests: {memory: 1Gi}} | {requests: {cpu: 2, memory: 400Mi}, limits: {memory: 1Gi}} | {requests: {cpu: "2", memory: 400Mi}, limits: {memory: 1Gi}}
          {requests: {memory: 1Gi}} | {limits: {cpu: 250m}} | {requests: {cpu: 100m, memory: 320Mi}, limits: {cpu: 250m, memory: 320Mi}}
          {requests: {cpu: 1, memory: 1Gi}, limits: {cpu: 1, memory: 1Gi}} | {requests: {cpu: 1, memory: 400Mi}, limits: {cpu: 3}} | {requests: {cpu: "3", memory: 400Mi}, limits: {cpu: "3", memory: 400Mi}}
          """)
  void theClaimMayStateTheSidecarsResources(String app, String stated, String expected)
      throws Exception {
    claim = Resources.claim("size: 1Gi, sidecarResources: " + stated);
    thePodKeepsItsQosClass(app, expected);
    assertThat(warnings).isEmpty();
  }

  @Test
  void statedResourcesThatCannotApplyAreAWarning() throws Exception {
    claim = Resources.claim("size: 1Gi, sidecarResources: {limits: {memory: 240Mi}}");
    assertThat(sidecar().has("resources")).isFalse();
    assertThat(warnings).singleElement().asString().contains("apply only to pods that state");
    set("/spec/containers/0", "resources", "{requests: {cpu: 1}}");
    assertThat(args(sidecar())).contains("--local-cache " + (16 << 20));
    assertThat(warnings)
        .singleElement()
        .asString()
        .contains("sidecarResources cut the local cache");
  }

  @Test
  void theSidecarStartsAfterThoseOfOthersAndBeforeItsFirstUser() throws Exception {
    set(
        "/spec",
        "initContainers",
        """
        - {name: istio-validation}
        - {name: istio-proxy, restartPolicy: Always}
        - {name: gke-gcsfuse-sidecar, restartPolicy: Always}
        - name: gke-gcsfuse-metadata-prefetch
          restartPolicy: Always
          securityContext: {runAsUser: 65534}
          volumeMounts: [{name: data, mountPath: /volumes/data}]
        - {name: setup}
        - {name: shipper, restartPolicy: Always, volumeMounts: [{name: data, mountPath: /d}]}
        - {name: later, restartPolicy: Always}
        """);
    var once = admit(pod);
    var containers = once.at("/spec/initContainers");
    assertThat(warnings).isEmpty();
    assertThat(containers.at("/4/name").asText()).isEqualTo("memlend");
    assertThat(containers.at("/3/volumeMounts/0/name").asText()).isEqualTo("data");
    assertThat(containers.at("/6/volumeMounts/0/name").asText()).isEqualTo("memlend-data");
    assertThat((Object) admit(once)).isSameAs(once);
  }

  @Test
  void thePodGainsThePullSecretsThatItLacks() throws Exception {
    pullSecrets = List.of("own", "registry");
    set("/spec", "imagePullSecrets", "[{name: own}]");
    assertThat(admit(admit(pod)).at("/spec/imagePullSecrets").findValuesAsText("name"))
        .isEqualTo(pullSecrets);
  }

  private void addBucket(String attributes) {
    pod.withArray("/spec/volumes")
        .add(yaml("{name: b, csi: {driver: memlend.dev, volumeAttributes: " + attributes + "}}"));
    pod.withArray("/spec/containers/0/volumeMounts").add(yaml("{name: b, mountPath: /b}"));
  }

  @Test
  void onlyTheSidecarGetsABucketsSecret() throws Exception {
    addBucket("{source: 's3://data/$(HOME) x', secretName: keys}");
    var once = admit(pod);
    assertThat(warnings).isEmpty();
    assertThat(args(once.at("/spec/initContainers/0")))
        .contains("--bucket b=")
        .doesNotContain("$(");
    assertThat(once.at("/spec/volumes"))
        .contains(yaml("{name: memlend-b, secret: {secretName: keys}}"));
    assertThat(once.at("/spec/initContainers/0/volumeMounts").findValuesAsText("name"))
        .contains("memlend-b");
    assertThat(once.at("/spec/containers").findValuesAsText("name"))
        .contains("b")
        .doesNotContain("memlend-b");
    assertThat((Object) admit(once)).isSameAs(once);
  }

  @Test
  void theSidecarOfABucketGetsTheAppsIdentity() throws Exception {
    addBucket("{source: 's3://data'}");
    var token = yaml("{name: AWS_WEB_IDENTITY_TOKEN_FILE, value: /tmp/token}");
    pod.withArray("/spec/containers/0/env").add(token).add(yaml("{name: PASSWORD, value: p}"));
    var sidecar = sidecar();
    assertThat(sidecar.get("env"))
        .contains(token)
        .extracting(PodTree::nameOf)
        .doesNotContain("PASSWORD");
    assertThat(sidecar.get("volumeMounts"))
        .contains(yaml("{name: tmp, mountPath: /tmp, readOnly: true}"));
  }

  @Test
  void aMistakeInABucketsAttributesIsAWarning() throws Exception {
    addBucket("{source: 'gs://data', secret: keys}");
    admit(pod);
    assertThat(String.join("\n", warnings))
        .contains("unknown attribute 'secret'", "not of the form s3://");
  }

  @Test
  void aSecondPassChangesNothing() throws Exception {
    var once = admit(pod);
    assertThat((Object) admit(once)).isSameAs(once);
  }

  @Test
  void aSecondPassTakesInWhatOtherWebhooksDid() throws Exception {
    var once = admit(pod);
    once.withObject("/spec/initContainers/0").put("image", "mirror/image:1");
    once.withArray("/spec/initContainers")
        .insert(0, yaml("{name: late, volumeMounts: [{name: state, mountPath: /s}]}"));
    var containers = admit(once).at("/spec/initContainers");
    assertThat(containers).extracting(PodTree::nameOf).containsExactly("memlend", "late", "init");
    assertThat(containers.at("/0/image").asText()).isEqualTo("mirror/image:1");
    assertThat(containers.at("/0/volumeMounts"))
        .contains(yaml("{name: state, mountPath: /memlend/origin/state}"));
    assertThat(containers.at("/1/volumeMounts/0/name").asText())
        .isEqualTo(VolumeNames.cacheOf("state"));
  }

  @Test
  void theCopyOfAnOlderPodKeepsTheFlagsOfItsImage() throws Exception {
    var older = admit(pod);
    older.withObject("/spec/initContainers/0").put("image", "image:0");
    older.withObject("/spec/initContainers/0/env/1").put("value", "-Xmx48m");
    assertThat(admit(older).at("/spec/initContainers/0/env"))
        .contains(yaml("{name: JDK_JAVA_OPTIONS, value: -Xmx48m}"));
  }

  @Test
  void eachCachedVolumeStatesTheSidecarsLevel() throws Exception {
    var cache = yaml("{role: cache, sidecarLevel: '2'}");
    assertThat(admit(pod).findValues("volumeAttributes"))
        .containsExactly(cache, cache, yaml("{role: handoff}"));
  }

  @ParameterizedTest
  @CsvSource({
    "mirror:5000/team/image:1, true",
    "image:1@sha256:ab, true",
    "image:0.2.0, false",
    "image@sha256:ab, false"
  })
  void theLevelStaysOnlyWithTheOperatorsRelease(String image, boolean stays) throws Exception {
    var once = admit(pod);
    once.withObject("/spec/initContainers/0").put("image", image);
    assertThat(admit(once).findValues("sidecarLevel")).hasSize(stays ? 2 : 0);
  }

  @ParameterizedTest
  @ValueSource(strings = {"image:0.2.0", "image:1"})
  void theCopyOfAnOlderPodGainsNoLevel(String image) throws Exception {
    var older = admit(pod);
    older.withObject("/spec/initContainers/0").put("image", image);
    older.findParents("sidecarLevel").forEach(each -> ((ObjectNode) each).remove("sidecarLevel"));
    assertThat((Object) admit(older)).isSameAs(older);
  }

  @Test
  void aWarmUpsPodHasNextToNoLocalTier() throws Exception {
    set("/metadata/labels", Api.WARMUP_LABEL, "train");
    assertThat(args(sidecar())).contains("--local-cache 1048576 ");
  }

  @Test
  void theAnnotationChoosesVolumes() throws Exception {
    set("/metadata", "annotations", "{memlend.dev/volumes: 'data, disk,'}");
    assertThat(args(sidecar())).endsWith("9741 --volume data=memlend-data");
    assertThat(warnings).singleElement().asString().contains("'disk'");
  }

  @Test
  void theAutoscalerMayStillEvict() throws Exception {
    String key = "cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes";
    set("/metadata/annotations", key, "tmp");
    assertThat(admit(pod).at("/metadata/annotations").get(key).asText())
        .isEqualTo("tmp,memlend-state");
  }

  @Test
  void aPodIsInjectedBeforeItsClaimExists() throws Exception {
    set("/metadata/labels", Api.CLAIM_LABEL, "later");
    assertThat(args(sidecar())).contains("--local-cache 67108864");
    assertThat(warnings).singleElement().asString().contains("team/later does not exist");
  }

  @Test
  void aTakenMetricsPortIsLeftToTheApp() throws Exception {
    set("/spec/containers/0", "ports", "[{containerPort: 9741}]");
    assertThat(args(sidecar())).doesNotContain("--metrics");
  }

  @Test
  void theSidecarIsTheAppsUserOrElseRoot() throws Exception {
    assertThat(sidecar().get("securityContext").toString())
        .contains(
            "\"runAsUser\":1000", "\"runAsGroup\":2000", "\"runAsNonRoot\":true", "RuntimeDefault")
        .doesNotContain("add");
    set("/spec", "securityContext", "{}");
    assertThat(sidecar().get("securityContext").toString()).contains("\"runAsUser\":0", "SETUID");
  }

  @Test
  void aUserWithNoGroupIsCachedWithAWarning() throws Exception {
    set("/spec", "securityContext", "{runAsUser: 1000}");
    assertThat(sidecar().at("/securityContext/runAsUser").asInt()).isEqualTo(1000);
    assertThat(warnings).singleElement().asString().contains("runAsGroup", "group 0");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          {}                                                           | {}
          {requests: {cpu: 1, memory: 1Gi}, limits: {cpu: 1000m, memory: 1Gi}} | {requests: {cpu: 500m, memory: 320Mi}, limits: {cpu: 500m, memory: 320Mi}}
          {requests: {cpu: 1, memory: 1Gi}, limits: {cpu: 2, memory: 1Gi}} | {requests: {cpu: 100m, memory: 320Mi}, limits: {cpu: "1", memory: 320Mi}}
          {requests: {memory: 1Gi}}                                    | {requests: {cpu: 100m, memory: 320Mi}, limits: {memory: 320Mi}}
          {requests: {cpu: 16, memory: 1Gi}, limits: {cpu: 16, memory: 1Gi}} | {requests: {cpu: "2", memory: 320Mi}, limits: {cpu: "2", memory: 320Mi}}
          {requests: {cpu: 16, memory: 1Gi}, limits: {cpu: 96, memory: 1Gi}} | {requests: {cpu: 500m, memory: 320Mi}, limits: {cpu: "4", memory: 320Mi}}
          """)
  void thePodKeepsItsQosClass(String app, String expected) throws Exception {
    set("/spec/containers/0", "resources", app);
    set("/spec/initContainers/0", "resources", app);
    assertThat(sidecar().path("resources").properties())
        .containsExactlyInAnyOrderElementsOf(yaml(expected).properties());
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          /spec              | securityContext     | {runAsNonRoot: true}  | runAsUser
          /spec/containers/0 | securityContext     | {runAsUser: 7}        | runAsUser
          /spec/containers/0 | securityContext     | {runAsGroup: 7}       | runAsGroup
          /spec/containers/0 | name                | memlend               | rename the container
          /spec/volumes/3    | name                | memlend-data          | memlend-data
          /spec              | hostUsers           | false                 | hostUsers
          /spec/containers/0 | name                | gke-gcsfuse-sidecar   | native sidecar
          /spec              | os                  | {name: windows}       | Linux
          /spec              | volumes             | []                    | no container mounts
          /metadata/labels   | memlend.dev/claim   | ""                    | must name a CacheClaim
          """)
  void anUnsuitablePodIsAdmittedUnchangedWithTheFix(
      String parent, String field, String value, String fix) throws Exception {
    set(parent, field, value);
    assertThat((Object) admit(pod)).isSameAs(pod);
    assertThat(warnings).singleElement().asString().contains("not cached", fix);
  }

  @Test
  void longVolumeNamesStayValidAndDistinct() {
    String stem = "v".repeat(62);
    assertThat(VolumeNames.cacheOf(stem + "a"))
        .hasSize(63)
        .isNotEqualTo(VolumeNames.cacheOf(stem + "b"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "{", "[]", "{\"request\": {\"uid\": \"u\", \"object\": 3}}"})
  void whatIsNoReviewIsRefused(String body) {
    assertThatThrownBy(() -> webhook.answer(new Request(null, body.getBytes(UTF_8))))
        .isInstanceOfSatisfying(
            HttpException.class, error -> assertThat(error.status()).isEqualTo(400));
  }

  @Test
  void onlyWriteBackIsPassedOn() throws Exception {
    claim = Resources.claim("size: 1Gi, writePolicy: WriteThrough");
    assertThat(args(sidecar())).doesNotContain("--write-policy");
    claim = Resources.claim("size: 1Gi, writePolicy: WriteBack");
    assertThat(args(sidecar())).contains("--write-policy write-back");
  }

  /** The app has 1Gi of memory and a limit of one core. */
  private void constrain(String cpuRequest, String range, String quota) {
    String app =
        "{requests: {cpu: %s, memory: 1Gi}, limits: {cpu: 1, memory: 1Gi}}".formatted(cpuRequest);
    set("/spec/containers/0", "resources", app);
    set("/spec/initContainers/0", "resources", app);
    limits =
        new NamespaceLimits(
            range == null
                ? List.of()
                : List.of(
                    JSON.convertValue(yaml("spec: {limits: [" + range + "]}"), LimitRange.class)),
            quota == null
                ? List.of()
                : List.of(JSON.convertValue(yaml(quota), ResourceQuota.class)));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          1    | {type: Container, max: {cpu: 250m, memory: 240Mi}} |  | 250m 250m 240Mi 16
          1    | {type: Container, max: {memory: 256Mi}}            |  | 500m 500m 256Mi 32
          1    | {type: Container, min: {cpu: 600m, memory: 512Mi}} |  | 600m 600m 512Mi 32
          500m | {type: Container, maxLimitRequestRatio: {cpu: 3}}  |  | 334m 1 320Mi 32
          500m | {type: Pod, max: {cpu: 1700m, memory: 1264Mi}}     |  | 100m 700m 240Mi 16
          1    | | {spec: {hard: {cpu: 2, limits.memory: 2Gi}}, status: {used: {cpu: 700m, limits.memory: 784Mi}}} | 300m 300m 240Mi 16
          500m | {type: Container, maxLimitRequestRatio: {cpu: 4}} | {spec: {hard: {requests.cpu: 650m}}} | 150m 600m 320Mi 32
          1    | | {spec: {hard: {cpu: 1}, scopes: [Terminating]}} | 500m 500m 320Mi 32
          """)
  void theSidecarFitsTheNamespacesLimits(
      String cpuRequest, String range, String quota, String expected) throws Exception {
    constrain(cpuRequest, range, quota);
    JsonNode sidecar = sidecar();
    JsonNode stated = sidecar.get("resources");
    assertThat(
            String.join(
                " ",
                stated.at("/requests/cpu").asText(),
                stated.at("/limits/cpu").asText(),
                stated.at("/limits/memory").asText(),
                Long.toString(sidecar.at("/args/4").asLong() >> 20)))
        .isEqualTo(expected);
    assertThat(stated.at("/requests/memory").asText())
        .isEqualTo(stated.at("/limits/memory").asText());
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          {type: Container, max: {memory: 128Mi}} |                               | memory
                                                  | {spec: {hard: {limits.cpu: 1}}} | CPU
                                                  | {spec: {hard: {memory: 1100Mi}, scopes: [NotTerminating]}} | memory
          """)
  void aPodThatLeavesNoRoomIsAdmittedUnchanged(String range, String quota, String lacking)
      throws Exception {
    constrain("1", range, quota);
    assertThat((Object) admit(pod)).isSameAs(pod);
    assertThat(warnings).singleElement().asString().contains("too little " + lacking);
  }

  @ParameterizedTest
  @CsvSource({"63, name at most 64", "600, more than 512 volumes"})
  void aPodWithTooManyVolumesIsAdmittedUnchanged(int more, String reason) throws Exception {
    for (int volume = 0; volume < more; volume++) {
      pod.withArray("/spec/volumes").add(yaml("{name: v%d, nfs: {}}".formatted(volume)));
      pod.withArray("/spec/containers/0/volumeMounts").addObject().put("name", "v" + volume);
    }

    assertThat((Object) admit(pod)).isSameAs(pod);
    assertThat(warnings).singleElement().asString().contains(reason);
  }

  @Test
  void aQuantityThatWouldTakeMinutesToParseIsRefused() {
    pod.withObject("/spec/containers/0/resources/limits").put("cpu", "9".repeat(2_000_000));

    assertThatThrownBy(() -> admit(pod)).hasMessage("the object is not a valid pod");
  }

  @Test
  void theSkipReasonOfAnExistingPodIsNamed() {
    var json = new KubernetesSerialization();
    set("/metadata", "namespace", "team");
    assertThat(webhook.skipReasonOf(json.convertValue(pod, Pod.class))).isEmpty();
    set("/spec", "hostUsers", "false");
    assertThat(webhook.skipReasonOf(json.convertValue(pod, Pod.class)))
        .get()
        .asString()
        .contains("hostUsers");
  }
}
