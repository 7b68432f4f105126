from jaxres import mmga, optimize
from jaxres.cases.functions import FUNCTIONS
from jaxres.pareto import diversity


def test_it_reaches_its_published_diversity_on_schaffers_problem():
    schaffer = FUNCTIONS["schaffer"]
    front = optimize(schaffer.problem(), mmga(), generations=1000).front()
    assert len(front) == 100
    assert diversity(front.cost, schaffer.true_front()) <= 0.251
