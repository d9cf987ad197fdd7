import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { describeKcat } from "../support/kafka.ts";
import { listen } from "../support/ports.ts";
import { until } from "../support/until.ts";
import { scratchFolder, streamjoin, writeManifest } from "./command.ts";
import { KafkaJob, untilSaid } from "./kafka-job.ts";

/** `answer(request, response)` serves it. Returns the paths that were asked for, and the spec of a job that asks. */
async function serve(answer, settings) {
  const paths = [];
  const server = createServer((request, response) => paths.push(request.url) && answer(request, response));
  const url = `http://127.0.0.1:${await listen(server)}/ads/{ad}?again={ad}`;
  onTestFinished(() => void server.close().closeAllConnections());
  const lookup = { url, as: "info", ...settings };
  return {
    paths,
    spec: { sources: [{ name: "click", topic: "clicks", time: { field: "t" }, where: "record.t > 0", lookup }] },
  };
}

async function runOnFile(spec, records) {
  const folder = scratchFolder();
  writeFileSync(join(folder, "in.jsonl"), records.map((record) => JSON.stringify(record)).join("\n"));
  const { code, stdout, stderr } = await streamjoin([
    "run",
    writeManifest(folder, "job", spec),
    "--input",
    join(folder, "in.jsonl"),
  ]);
  expect(code, stderr).toBe(0);
  return {
    stdout,
    stderr,
    infos: stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).click.info),
  };
}

const clicksOn = (ads) => ads.map((ad, index) => ({ ad, t: index + 1 }));

test("a value is percent-encoded and never leaves its place in the URL, and a filtered record asks nothing", async () => {
  const { paths, spec } = await serve((_, response) => response.end("1"));
  const ads = ["a/b?c#d&e", "@other/..", "é\n", 42, "..", "", null];
  const { infos } = await runOnFile(spec, [...clicksOn(ads), { ad: "filtered", t: 0 }]);
  expect(infos).toEqual([1, 1, 1, 1, null, null, null]);
  const encoded = ["%40other%2F..", "%C3%A9%0A", "42", "a%2Fb%3Fc%23d%26e"];
  expect(paths.sort()).toEqual(encoded.map((text) => `/ads/${text}?again=${text}`));
});

test("a 404 gives null, an answer keeps its digits, and one that cannot be used rejects only its record", async () => {
  const answers = {
    none: [404, "gone"],
    big: [200, '{\n  "n": 9007199254740993\n}'],
    bad: [400, ""],
    html: [200, "<p>"],
    long: [200, `"${"x".repeat(300_000)}"`],
  };
  const { spec } = await serve((request, response) => {
    const [status, body] = answers[request.url.split("=")[1]];
    response.writeHead(status).end(body);
  });
  const { stdout, stderr, infos } = await runOnFile(spec, clicksOn(Object.keys(answers)));
  expect(infos).toEqual([null, expect.any(Object)]);
  expect(stdout).toContain('"info":{"n": 9007199254740993}');
  expect(stderr).toMatch(/in.jsonl:3: malformed.*status 400.*\n.*:4: malformed.*not JSON.*\n.*:5: oversized/);
});

test("each URL is asked once, and as many at a time as `concurrency` allows", async () => {
  const open = [];
  let most = 0;
  const { paths, spec } = await serve(
    (_, response) => {
      most = Math.max(most, open.push(response));
      if (open.length === 3) setTimeout(() => open.splice(0).map((one) => one.end("1")), 20);
    },
    { concurrency: 3 },
  );
  const { infos } = await runOnFile(spec, clicksOn(Array.from({ length: 1000 }, (_, index) => index % 30)));
  expect([infos.length, paths.length, most]).toEqual([1000, 30, 3]);
});

test("a timeout, a broken connection, a 503 and a redirect are each tried again, and the redirect is not followed", async () => {
  const replies = [
    () => {},
    (response) => response.destroy(),
    (response) => response.writeHead(503).end(),
    (response) => response.writeHead(302, { location: "/elsewhere" }).end(),
  ];
  const { paths, spec } = await serve((_, response) => (replies.shift() ?? ((last) => last.end("1")))(response), {
    timeout: "2s",
  });
  const { infos, stderr } = await runOnFile(spec, clicksOn(["a"]));
  expect(infos).toEqual([1]);
  expect(new Set(paths)).toEqual(new Set(["/ads/a?again=a"]));
  expect(stderr).toMatch(/no answer within 2s.*status 503.*status 302/s);
});

describeKcat("on Kafka", () => {
  test("an outage is reported and waits, checkpoints go on, and nothing is lost", async () => {
    let isUp = false;
    const { spec } = await serve((request, response) =>
      response.writeHead(isUp ? 200 : 503).end(request.url.split("=")[1]),
    );
    const job = await KafkaJob.create(spec, { clicks: 1 });
    const ads = Array.from({ length: 600 }, (_, index) => index % 300);
    const run = await job.running();
    await job.produce({ clicks: [clicksOn(ads)] });
    await untilSaid(run, 'The lookup of source "click"');
    await job.checkpoints();
    expect(await job.rows()).toEqual([]);
    isUp = true;
    await until(async () => (await job.rows()).length >= ads.length, { everyMs: 300 });
    const rows = (await job.rows()).map(({ value }) => value).sort((a, b) => a.time - b.time);
    expect(rows.map(({ click }) => click.info)).toEqual(ads);
  });
});
