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

    public QuickTests(string suite)
    {
        var suites = new Suites();
        tests = suites
            .List(suite)
            .Where(test => suites.IsIn(test, "Quick"))
            .ToDictionary(test => test.ToString(), test => new TimedTest(test.ToString(), () => Suites.Passes(suites.Find(test))));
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

    /// <summary>One failure decides a mutant, so the likeliest and cheapest tests go first, and the rest are spared.</summary>
    private IEnumerable<(string Name, TestNodeStateProperty State)> Run(IEnumerable<string> names)
    {
        var isMutated = MutantSwitch.IsOn;
        foreach (var name in names.OrderBy(name => tests[name].SecondsPerKill))
        {
            var state = isMutated ? tests[name].RunMutated() : tests[name].RunOriginal();

            // Stryker takes a single test's timeout for a missing result, so it is reported as a failure.
            yield return (name, state is TimeoutTestNodeStateProperty ? new FailedTestNodeStateProperty("Timed out.") : state);
            if (isMutated && state is not PassedTestNodeStateProperty)
                yield break;
        }
    }
}
