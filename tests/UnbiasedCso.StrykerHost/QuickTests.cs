using Microsoft.Testing.Platform.Extensions.Messages;
using Microsoft.Testing.Platform.Extensions.TestFramework;
using Microsoft.Testing.Platform.Requests;

namespace UnbiasedCso.StrykerHost;

/// <summary>
/// Offers a suite's xUnit tests of the category Quick to Microsoft's testing platform. Stryker keeps such a host alive
/// from one mutant to the next, whereas under VSTest every mutant pays for a new process and for its compilation.
/// </summary>
internal sealed class QuickTests : ITestFramework, IDataProducer
{
    private readonly Dictionary<string, TimedTest> tests;
    private Outcome outcome;

    public QuickTests(string suite)
    {
        var suites = new Suites();
        tests = suites
            .List(suite)
            .Where(test => suites.IsIn(test, "Quick"))
            .ToDictionary(test => test.ToString(), test => new TimedTest(() => Suites.Passes(suites.Find(test))));
    }

    public string Uid => nameof(QuickTests);

    public string Version => "1.0.0";

    public string DisplayName => "Quick tests";

    public string Description => "The xUnit tests that judge mutants.";

    public Type[] DataTypesProduced => [typeof(TestNodeUpdateMessage)];

    public Task<bool> IsEnabledAsync() => Task.FromResult(true);

    public Task<CreateTestSessionResult> CreateTestSessionAsync(CreateTestSessionContext context) =>
        Task.FromResult(new CreateTestSessionResult { IsSuccess = true });

    public Task<CloseTestSessionResult> CloseTestSessionAsync(CloseTestSessionContext context) =>
        Task.FromResult(new CloseTestSessionResult { IsSuccess = true });

    public async Task ExecuteRequestAsync(ExecuteRequestContext context)
    {
        var request = (TestExecutionRequest)context.Request;
        var names = request.Filter is TestNodeUidListFilter wanted
            ? wanted.TestNodeUids.Select(uid => uid.Value)
            : tests.Keys;
        var states =
            request is DiscoverTestExecutionRequest
                ? names.Select(name => (name, (TestNodeStateProperty)DiscoveredTestNodeStateProperty.CachedInstance))
                : Run(names);
        foreach (var (name, state) in states)
        {
            var node = new TestNode
            {
                Uid = name,
                DisplayName = name,
                Properties = new(state),
            };
            await context.MessageBus.PublishAsync(this, new TestNodeUpdateMessage(request.Session.SessionUid, node));
        }
        context.Complete();
    }

    /// <summary>
    /// One failure decides a mutant, so the likeliest and cheapest tests go first, and the rest are not run.
    /// </summary>
    private IEnumerable<(string Name, TestNodeStateProperty State)> Run(IEnumerable<string> names)
    {
        // Only a new process is rid of a hung test. Stryker starts one, and repeats this request there.
        if (outcome == Outcome.Hung)
            Environment.Exit(1);
        var mutant = MutantSwitch.Requested();
        foreach (var name in names.OrderBy(name => tests[name].SecondsPerKill))
        {
            outcome = mutant is null ? tests[name].RunOriginal() : tests[name].RunMutated(mutant.Value);

            // Stryker takes a single test's timeout for a missing result, so that too is reported as a failure.
            yield return outcome == Outcome.Passed
                ? (name, PassedTestNodeStateProperty.CachedInstance)
                : (name, new FailedTestNodeStateProperty(outcome.ToString()));
            if (mutant is not null && outcome != Outcome.Passed)
                yield break;
        }
    }
}
